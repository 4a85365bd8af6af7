// Package databasetest gives a test a database of its own: SQLite, or a schema in the PostgreSQL
// database that MIOT_TEST_DATABASE_URL names.
package databasetest

import (
	"context"
	"crypto/rand"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"modulith/platform/config"
	"modulith/platform/database"
)

// Env returns the variables that point a server at a new, empty database, which is removed after the test.
func Env(t testing.TB) config.Env {
	t.Helper()
	env := config.Env{"MIOT_DATA_DIR": t.TempDir()}
	base := os.Getenv("MIOT_TEST_DATABASE_URL")
	if base == "" {
		return env
	}
	address, err := url.Parse(base)
	if err != nil {
		t.Fatalf("MIOT_TEST_DATABASE_URL: %v", err)
	}
	schema := "test_" + strings.ToLower(rand.Text())
	execute(t, base, "CREATE SCHEMA "+schema)
	t.Cleanup(func() { execute(t, base, "DROP SCHEMA "+schema+" CASCADE") })
	query := address.Query()
	query.Set("search_path", schema)
	address.RawQuery = query.Encode()
	env["MIOT_DATABASE_URL"] = address.String()
	return env
}

// Open returns a new database with the platform's tables and those of the named modules.
func Open(t testing.TB, modules ...string) *database.DB {
	t.Helper()
	cfg, err := config.New(Env(t))
	if err != nil {
		t.Fatal(err)
	}
	db, err := database.Open(t.Context(), cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := db.Close(); err != nil {
			t.Error(err)
		}
	})
	if err := db.Migrate(t.Context(), append([]string{"tenant"}, modules...)...); err != nil {
		t.Fatal(err)
	}
	return db
}

func execute(t testing.TB, url, statement string) {
	t.Helper()
	ctx := context.Background()
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		t.Fatalf("MIOT_TEST_DATABASE_URL: %v", err)
	}
	defer func() { _ = conn.Close(ctx) }()
	if _, err := conn.Exec(ctx, statement); err != nil {
		t.Fatalf("%s: %v", statement, err)
	}
}

// NeedPostgres skips a test in the run on SQLite.
func NeedPostgres(t testing.TB) {
	t.Helper()
	if os.Getenv("MIOT_TEST_DATABASE_URL") == "" {
		t.Skip("set MIOT_TEST_DATABASE_URL to run the tests that need PostgreSQL")
	}
}
