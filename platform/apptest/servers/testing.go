package servers

import (
	"context"
	"errors"
	"os"
	"testing"

	"modulith/platform/database/databasetest"
)

// ForTest starts a server for the length of a test. Such tests belong to the run on PostgreSQL, and are
// skipped in the other, so that a plain run needs nothing installed. They are also skipped if the program is missing,
// unless MIOT_TEST_SERVERS is "required".
func ForTest(t testing.TB, start func(context.Context) (*Server, error)) *Server {
	t.Helper()
	databasetest.NeedPostgres(t)
	s, err := start(t.Context())
	if errors.Is(err, ErrNotInstalled) && os.Getenv("MIOT_TEST_SERVERS") != "required" {
		t.Skip(err)
	} else if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := s.Close(); err != nil {
			t.Error(err)
		}
	})
	return s
}
