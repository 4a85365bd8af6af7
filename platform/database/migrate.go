package database

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"time"

	"github.com/gofrs/flock"
	"github.com/pressly/goose/v3"

	"modulith/migrations"
)

const versionTablePrefix = "migrations_"

// Migrate brings the named modules' tables up to date, in the order given. Each module has its own
// version table, so one that is off can lag and catch up when it is switched on.
func (db *DB) Migrate(ctx context.Context, modules ...string) error {
	unlock, err := db.lockSchema(ctx)
	if err != nil {
		return err
	}
	defer unlock()
	for _, module := range modules {
		provider, err := db.migrator(ctx, module)
		if err == nil && provider != nil {
			_, err = provider.Up(ctx)
		}
		if err != nil {
			return fmt.Errorf("migrate %s: %w", module, err)
		}
	}
	return nil
}

// CheckVersions fails if a newer release has migrated any of the modules.
func (db *DB) CheckVersions(ctx context.Context, modules ...string) error {
	for _, module := range modules {
		if _, err := db.migrator(ctx, module); err != nil {
			return fmt.Errorf("%s: %w", module, err)
		}
	}
	return nil
}

// migrator is nil for a module with no tables.
func (db *DB) migrator(ctx context.Context, module string) (*goose.Provider, error) {
	if _, err := fs.Stat(migrations.Files, module); errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	files, err := fs.Sub(migrations.Files, path.Join(module, string(db.Dialect)))
	if err != nil {
		return nil, err
	}
	dialect := goose.DialectSQLite3
	if db.Dialect == Postgres {
		dialect = goose.DialectPostgres
	}
	provider, err := goose.NewProvider(dialect, db.Writer, files,
		goose.WithTableName(versionTablePrefix+module), goose.WithDisableGlobalRegistry(true))
	if err != nil {
		return nil, err
	}
	stored, known, err := provider.GetVersions(ctx)
	if err == nil && stored > known {
		err = fmt.Errorf("the database is at version %d and this binary knows only %d; run a newer release", stored, known)
	}
	return provider, err
}

// lockSchema makes processes that start together change the schema one at a time.
func (db *DB) lockSchema(ctx context.Context) (unlock func(), err error) {
	if db.Dialect == SQLite {
		lock := flock.New(db.path + ".schema.lock")
		if _, err := lock.TryLockContext(ctx, 20*time.Millisecond); err != nil {
			return nil, fmt.Errorf("lock %s: %w", lock.Path(), err)
		}
		return func() { _ = lock.Unlock() }, nil
	}
	conn, err := db.Writer.Conn(ctx)
	if err != nil {
		return nil, err
	}
	unlock = func() { discard(conn) }
	if _, err := conn.ExecContext(ctx, `SELECT pg_advisory_lock(hashtext('modulith schema ' || current_schema()))`); err != nil {
		unlock()
		return nil, err
	}
	return unlock, nil
}
