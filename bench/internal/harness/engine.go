package harness

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"

	"github.com/jackc/pgx/v5"

	"modulith/platform/apptest/process"
	"modulith/platform/config"
)

// Engine is a database that servers are measured on.
type Engine struct {
	Name string
	url  string
}

// SQLite keeps its file in the server's data folder.
var SQLite = Engine{Name: "SQLite"}

// Postgres gives each server a schema of its own in the database at url.
func Postgres(url string) Engine { return Engine{Name: "PostgreSQL", url: url} }

// withServer starts a program on an empty database, lets measure use it, and leaves nothing behind.
func (b *Bench) withServer(ctx context.Context, engine Engine, program process.Program, args []string, measure func(*process.Server) (Sample, error)) (_ Sample, err error) {
	if program.Dir, err = os.MkdirTemp(b.dir, "run-"); err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(program.Dir)) }()
	program.Env = config.Env{"MIOT_DATA_DIR": program.Dir}.With(program.Env)
	if engine.url != "" {
		schema := "bench_" + strings.ToLower(rand.Text())
		if program.Env["MIOT_DATABASE_URL"], err = engine.createSchema(ctx, schema); err != nil {
			return nil, err
		}
		defer func() {
			err = errors.Join(err, engine.execute(context.WithoutCancel(ctx), "DROP SCHEMA "+schema+" CASCADE"))
		}()
	}
	server, err := program.Start(ctx, args...)
	if err != nil {
		return nil, err
	}
	defer server.Kill()
	return measure(server)
}

// createSchema returns the URL that reaches the new schema.
func (e Engine) createSchema(ctx context.Context, schema string) (string, error) {
	address, err := url.Parse(e.url)
	if err != nil {
		return "", errors.New("MIOT_TEST_DATABASE_URL is not of the form postgres://user@host:5432/database")
	}
	query := address.Query()
	query.Set("search_path", schema)
	address.RawQuery = query.Encode()
	return address.String(), e.execute(ctx, "CREATE SCHEMA "+schema)
}

func (e Engine) execute(ctx context.Context, statement string) error {
	conn, err := pgx.Connect(ctx, e.url)
	if err != nil {
		return fmt.Errorf("MIOT_TEST_DATABASE_URL: %w", err)
	}
	_, err = conn.Exec(ctx, statement)
	return errors.Join(err, conn.Close(ctx))
}
