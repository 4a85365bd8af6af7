// Package migrations embeds the SQL that builds each module's tables: <module>/<dialect>/*.sql, in goose's format.
// A released file is never edited; a change is a new file.
package migrations

import "embed"

// Files holds every module's migrations.
//
//go:embed */*/*.sql
var Files embed.FS
