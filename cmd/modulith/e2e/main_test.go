package e2e

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"modulith/platform/apptest"
	"modulith/platform/apptest/process"
	"modulith/platform/config"
	"modulith/platform/database/databasetest"
)

var binary func() (string, error)

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "modulith-e2e-")
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	binary = sync.OnceValues(func() (string, error) {
		if err := listSources(); err != nil {
			return "", err
		}
		return process.Build(context.Background(), dir)
	})
	m.Run()
}

// listSources keeps go test from reusing a pass after the product has changed. Its cache knows
// nothing of a child process's inputs, but it does watch the folders that a test lists.
func listSources() error {
	for _, folder := range []string{"cmd", "migrations", "modules", "platform"} {
		err := filepath.WalkDir(filepath.Join("../../..", folder), func(_ string, _ fs.DirEntry, err error) error { return err })
		if err != nil {
			return err
		}
	}
	_, err := os.Stat("../../../go.mod")
	return err
}

// install returns the binary, set to use an empty database, with env laid over its variables.
func install(t *testing.T, env config.Env) process.Program {
	t.Helper()
	path, err := binary()
	apptest.Check(t, err)
	return process.Program{Path: path, Dir: t.TempDir(), Env: databasetest.Env(t).With(env)}
}

// start runs a command that serves, until the test ends.
func start(t *testing.T, program process.Program, args ...string) *process.Server {
	t.Helper()
	server, err := program.Start(t.Context(), args...)
	apptest.Check(t, err)
	t.Cleanup(func() {
		server.Kill()
		if t.Failed() {
			t.Logf("end of the server's log:\n%s", server.LogTail())
		}
	})
	return server
}

// run runs a command that must succeed, and returns what it printed.
func run(t *testing.T, program process.Program, args ...string) string {
	t.Helper()
	output, err := program.Run(t.Context(), "", args...)
	apptest.Check(t, err)
	return output
}
