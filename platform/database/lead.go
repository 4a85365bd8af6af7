package database

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"sync"
	"time"
)

// leadCheck is how often a leader makes sure that its lock still stands.
const leadCheck = time.Second

// Lead runs work unless another process, or another call in this one, is at work under the same name.
// The context of work ends if the lock is lost, as in a database outage; another process may take over a
// moment before that, so work that must not happen twice also needs a unique key.
func (db *DB) Lead(ctx context.Context, name string, work func(context.Context) error) (ran bool, err error) {
	if _, held := db.leading.LoadOrStore(name, true); held {
		return false, nil
	}
	defer db.leading.Delete(name)
	if db.Dialect == SQLite {
		return true, work(ctx) // Claim leaves one server
	}

	conn, err := db.Writer.Conn(ctx)
	if err != nil {
		return false, err
	}
	const key = `hashtextextended(current_schema() || ' ' || $1, 0)`
	if err := conn.QueryRowContext(ctx, `SELECT pg_try_advisory_lock(`+key+`)`, name).Scan(&ran); err != nil {
		discard(conn)
		return false, err
	} else if !ran {
		return false, conn.Close()
	}

	held, lost := context.WithCancel(ctx)
	var watcher sync.WaitGroup
	watcher.Go(func() {
		defer lost()
		watch(held, conn)
	})
	err = work(held)
	lost()
	watcher.Wait()

	release, cancel := context.WithTimeout(context.WithoutCancel(ctx), leadCheck)
	defer cancel()
	if _, failure := conn.ExecContext(release, `SELECT pg_advisory_unlock(`+key+`)`, name); failure != nil {
		discard(conn)
	}
	_ = conn.Close() // it fails only for a discarded connection
	return true, err
}

// watch returns when ctx ends or the connection stops answering.
func watch(ctx context.Context, conn *sql.Conn) {
	ticker := time.NewTicker(leadCheck)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		ping, cancel := context.WithTimeout(ctx, 5*leadCheck)
		err := conn.PingContext(ping)
		cancel()
		if err != nil {
			return
		}
	}
}

// discard ends a connection's session, and its locks with it.
func discard(conn *sql.Conn) { _ = conn.Raw(func(any) error { return driver.ErrBadConn }) }

// Alone makes periodic work skip its turn while another process is at it.
func (db *DB) Alone(name string, work func(context.Context) error) func(context.Context) error {
	return func(ctx context.Context) error {
		_, err := db.Lead(ctx, name, work)
		return err
	}
}
