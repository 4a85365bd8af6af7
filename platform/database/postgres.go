package database

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/jackc/pgx/v5/stdlib"
	"gorm.io/driver/postgres"
	"gorm.io/gorm"
)

const postgresConnections = 16

func openPostgres(ctx context.Context, url string) (*DB, error) {
	cfg, err := pgx.ParseConfig(url)
	if err != nil {
		// The parser's message may quote the password.
		return nil, errors.New("MIOT_DATABASE_URL: not a valid address of the form postgres://user:password@host:5432/database")
	}
	if cfg.ConnectTimeout == 0 {
		cfg.ConnectTimeout = 5 * time.Second
	}
	pool := stdlib.OpenDB(*cfg, stdlib.OptionAfterConnect(readTimesInUTC))
	pool.SetMaxOpenConns(postgresConnections)
	pool.SetMaxIdleConns(postgresConnections)
	pool.SetConnMaxIdleTime(5 * time.Minute)
	if err := pool.PingContext(ctx); err != nil {
		return nil, errors.Join(fmt.Errorf("MIOT_DATABASE_URL: %w", err), pool.Close())
	}
	db := &DB{Dialect: Postgres, Writer: pool, Reader: pool}
	return db.attach(func(pool *sql.DB) gorm.Dialector { return postgres.New(postgres.Config{Conn: pool}) })
}

func readTimesInUTC(_ context.Context, conn *pgx.Conn) error {
	conn.TypeMap().RegisterType(&pgtype.Type{
		Name: "timestamptz", OID: pgtype.TimestamptzOID, Codec: &pgtype.TimestamptzCodec{ScanLocation: time.UTC},
	})
	return nil
}

// Native lends work a connection of a PostgreSQL pool, for what database/sql cannot do. A transaction left open is rolled back.
func Native(ctx context.Context, pool *sql.DB, work func(*pgx.Conn) error) error {
	lent, err := pool.Conn(ctx)
	if err != nil {
		return err
	}
	defer func() { _ = lent.Close() }() // fails only if the connection was dropped below
	failure := sql.ErrConnDone
	dropped := lent.Raw(func(driverConn any) error {
		conn := driverConn.(*stdlib.Conn).Conn()
		if failure = work(conn); conn.PgConn().TxStatus() != 'I' {
			_, _ = conn.Exec(ctx, "ROLLBACK")
		}
		if conn.IsClosed() || conn.PgConn().TxStatus() != 'I' {
			return driver.ErrBadConn // makes the pool drop it
		}
		return nil
	})
	if failure == nil {
		return nil
	}
	return errors.Join(failure, dropped)
}
