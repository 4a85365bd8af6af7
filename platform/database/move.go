package database

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
)

// Mover is a module's own way to carry those of its SQLite tables that have no like on PostgreSQL.
type Mover struct {
	Tables []string
	// Prepare runs before any table is copied, and Move after all the others have been.
	Prepare func(ctx context.Context, from *DB) error
	Move    func(ctx context.Context, from, to *DB, progress func(done, total int64)) (Count, error)
}

// Count is how many rows a table has.
type Count struct {
	Table string
	Rows  int64
}

// Move is the copying of a SQLite database that no server is using into an empty PostgreSQL one.
type Move struct {
	From, To *DB
	// Modules are migrated on both sides, in this order.
	Modules  []string
	Movers   []Mover
	Progress func(table string, done, total int64)
}

// Run returns the rows of each table, which it has counted on both sides. After a failure the target is empty again.
func (m Move) Run(ctx context.Context) (counts []Count, err error) {
	if tables, err := m.To.tables(ctx); err != nil {
		return nil, err
	} else if len(tables) > 0 {
		return nil, fmt.Errorf("the PostgreSQL database is not empty (it has the table %s); use a new one", tables[0])
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, m.To.dropTables(context.WithoutCancel(ctx)))
		}
	}()
	if err := errors.Join(m.From.Migrate(ctx, m.Modules...), m.To.Migrate(ctx, m.Modules...)); err != nil {
		return nil, err
	}
	var special []string
	for _, mover := range m.Movers {
		if special = append(special, mover.Tables...); mover.Prepare != nil {
			err = errors.Join(err, mover.Prepare(ctx, m.From))
		}
	}
	tables, listErr := m.From.tables(ctx)
	if err := errors.Join(err, listErr); err != nil {
		return nil, err
	}
	for _, table := range tables {
		if !strings.HasPrefix(table, versionTablePrefix) && !slices.Contains(special, table) {
			count, err := m.copyTable(ctx, table)
			if counts = append(counts, count); err != nil {
				return nil, fmt.Errorf("copy %s: %w", table, err)
			}
		}
	}
	for _, mover := range m.Movers {
		count, err := mover.Move(ctx, m.From, m.To, func(done, total int64) { m.Progress(mover.Tables[0], done, total) })
		if counts = append(counts, count); err != nil {
			return nil, fmt.Errorf("copy %s: %w", count.Table, err)
		}
	}
	return counts, m.verify(ctx, counts)
}

func (m Move) verify(ctx context.Context, counts []Count) error {
	for _, want := range counts {
		if got, err := m.To.count(ctx, want.Table); err != nil {
			return err
		} else if got != want {
			return fmt.Errorf("%s has %d rows on SQLite and %d on PostgreSQL", want.Table, want.Rows, got.Rows)
		}
		if _, err := m.To.Writer.ExecContext(ctx, `ANALYZE `+quote(want.Table)); err != nil {
			return err
		}
	}
	return nil
}

func quote(name string) string { return pgx.Identifier{name}.Sanitize() }

func (db *DB) count(ctx context.Context, table string) (Count, error) {
	count := Count{Table: table}
	err := db.Reader.QueryRowContext(ctx, `SELECT count(*) FROM `+quote(table)).Scan(&count.Rows)
	return count, err
}

// tables lists SQLite's in the order they were made, in which none comes before one that it refers to.
func (db *DB) tables(ctx context.Context) (tables []string, err error) {
	query := `SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite%' ORDER BY rowid`
	if db.Dialect == Postgres {
		query = `SELECT tablename FROM pg_tables WHERE schemaname = current_schema()`
	}
	err = db.Read(ctx).Raw(query).Scan(&tables).Error
	return tables, err
}

func (db *DB) dropTables(ctx context.Context) error {
	tables, err := db.tables(ctx)
	for _, table := range tables {
		_, failure := db.Writer.ExecContext(ctx, `DROP TABLE IF EXISTS `+quote(table)+` CASCADE`)
		err = errors.Join(err, failure)
	}
	return err
}

// CopyInto loads rows into a PostgreSQL table in bulk.
func (db *DB) CopyInto(ctx context.Context, table string, columns []string, rows pgx.CopyFromSource) error {
	return Native(ctx, db.Writer, func(conn *pgx.Conn) error {
		_, err := conn.CopyFrom(ctx, pgx.Identifier{table}, columns, rows)
		return err
	})
}

// copyTable copies the columns that both sides have, and carries on the table's ids from where SQLite left off.
func (m Move) copyTable(ctx context.Context, table string) (Count, error) {
	count, err := m.From.count(ctx, table)
	var own []string
	var columns []struct{ ColumnName, DataType, IsIdentity string }
	if err := errors.Join(err, m.From.Read(ctx).Raw(`SELECT name FROM pragma_table_info(?)`, table).Scan(&own).Error); err != nil {
		return count, err
	}
	if err := m.To.Read(ctx).Raw(`SELECT column_name, data_type, is_identity FROM information_schema.columns
		WHERE table_schema = current_schema() AND table_name = ? AND column_name IN ?`, table, own).Scan(&columns).Error; err != nil {
		return count, err
	}
	var names, quoted []string
	var values []any
	for _, c := range columns {
		names, quoted, values = append(names, c.ColumnName), append(quoted, quote(c.ColumnName)), append(values, holderFor(c.DataType))
	}
	// A migration may have put a first row there.
	if _, err := m.To.Writer.ExecContext(ctx, `DELETE FROM `+quote(table)); err != nil {
		return count, err
	}
	rows, err := m.From.Reader.QueryContext(ctx, `SELECT `+strings.Join(quoted, ",")+` FROM `+quote(table))
	if err != nil {
		return count, err
	}
	defer func() { _ = rows.Close() }() // rows.Err has already reported any failure
	var done int64
	err = m.To.CopyInto(ctx, table, names, pgx.CopyFromFunc(func() ([]any, error) {
		if !rows.Next() {
			return nil, rows.Err()
		}
		if done++; done%1000 == 0 || done == count.Rows {
			m.Progress(table, done, count.Rows)
		}
		return values, rows.Scan(values...)
	}))
	for _, c := range columns {
		if err == nil && c.IsIdentity == "YES" {
			var last int64
			err = m.From.Reader.QueryRowContext(ctx, `SELECT max(coalesce(max(`+quote(c.ColumnName)+`), 0),
				coalesce((SELECT seq FROM sqlite_sequence WHERE name = ?), 0)) FROM `+quote(table), table).Scan(&last)
			if err == nil {
				_, err = m.To.Writer.ExecContext(ctx, `SELECT setval(pg_get_serial_sequence($1, $2), $3, false)`, quote(table), c.ColumnName, last+1)
			}
		}
	}
	return count, err
}

// holderFor returns what turns SQLite's loose value into one of a PostgreSQL type.
func holderFor(dataType string) any {
	switch dataType {
	case "boolean":
		return new(sql.NullBool)
	case "bigint", "integer", "smallint":
		return new(sql.NullInt64)
	case "double precision", "real":
		return new(sql.NullFloat64)
	case "timestamp with time zone":
		return new(sql.Null[time.Time])
	case "bytea":
		return new(sql.Null[[]byte])
	}
	return new(sql.NullString)
}
