package database

import (
	"context"
	"fmt"
)

// Snapshot writes a SQLite database, as it is at one instant, to a new file. A server may go on using it meanwhile.
func (db *DB) Snapshot(ctx context.Context, path string) error {
	_, err := db.Writer.ExecContext(ctx, `VACUUM INTO ?`, path)
	return err
}

// CheckIntegrity reads all of a SQLite database.
func (db *DB) CheckIntegrity(ctx context.Context) error {
	var verdict string
	if err := db.Reader.QueryRowContext(ctx, `PRAGMA integrity_check(1)`).Scan(&verdict); err != nil || verdict == "ok" {
		return err
	}
	return fmt.Errorf("the database is damaged: %s", verdict)
}

// Migrated lists those of the modules that have ever been switched on with this database.
func (db *DB) Migrated(ctx context.Context, modules []string) (migrated []string) {
	for _, module := range modules {
		if db.Read(ctx).Migrator().HasTable(versionTablePrefix + module) {
			migrated = append(migrated, module)
		}
	}
	return migrated
}
