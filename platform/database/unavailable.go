package database

import (
	"database/sql/driver"
	"errors"
	"io"
	"net"
	"strings"

	sqlitedriver "github.com/glebarez/go-sqlite"
	"github.com/jackc/pgx/v5/pgconn"
)

// SQLite's primary result codes for faults that pass.
const (
	sqliteBusy  = 5
	sqliteIOErr = 10
	sqliteFull  = 13
)

// Unavailable reports whether err means that the database is away, busy or full, so that trying later may work.
func Unavailable(err error) bool {
	if e, ok := errors.AsType[*sqlitedriver.Error](err); ok {
		code := e.Code() & 0xff
		return code == sqliteBusy || code == sqliteIOErr || code == sqliteFull
	}
	if _, ok := errors.AsType[*pgconn.ConnectError](err); ok {
		return true
	}
	if e, ok := errors.AsType[*pgconn.PgError](err); ok {
		// Classes: connection, rolled back (deadlock), resources, operator intervention.
		return len(e.Code) == 5 && strings.Contains("08 40 53 57", e.Code[:2])
	}
	_, network := errors.AsType[*net.OpError](err)
	return network || errors.Is(err, driver.ErrBadConn) || errors.Is(err, pgconn.ErrConnClosed) || errors.Is(err, io.ErrUnexpectedEOF)
}
