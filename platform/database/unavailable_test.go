package database_test

import (
	"database/sql"
	"testing"

	"modulith/platform/database"
	"modulith/platform/database/databasetest"
)

// The driver words a lost connection differently for the statement that meets the loss and for each kind that follows.
func TestALostConnectionIsUnavailableAtEveryStep(t *testing.T) {
	databasetest.NeedPostgres(t)
	db, ctx := databasetest.Open(t), t.Context()
	steps := map[string]func(*sql.Tx) error{
		"exec": func(tx *sql.Tx) error {
			_, err := tx.ExecContext(ctx, `SELECT $1::int`, 1)
			return err
		},
		"query":    func(tx *sql.Tx) error { return tx.QueryRowContext(ctx, `SELECT 1`).Scan(new(int)) },
		"commit":   (*sql.Tx).Commit,
		"rollback": (*sql.Tx).Rollback,
	}
	for name, step := range steps {
		for _, noticed := range []bool{false, true} {
			tx, err := db.Writer.BeginTx(ctx, nil)
			if err != nil {
				t.Fatal(err)
			}
			var own int
			if err := tx.QueryRowContext(ctx, `SELECT pg_backend_pid()`).Scan(&own); err != nil {
				t.Fatal(err)
			}
			if _, err := db.Writer.ExecContext(ctx, `SELECT pg_terminate_backend($1, 60000)`, own); err != nil {
				t.Fatal(err)
			}
			if noticed {
				_ = steps["exec"](tx)
			}
			if err := step(tx); !database.Unavailable(err) {
				t.Errorf("%s, loss already noticed %t: %v", name, noticed, err)
			}
			_ = tx.Rollback()
		}
	}
}
