// Package store keeps reports durably and reads them back in an order given by their content.
// Every method takes the client keys whose data it may touch. A read across several keys treats
// them as one fleet: the same asset id is the same asset, and an exact repeat is shown once.
package store

import (
	"context"
	"database/sql"
	"errors"
	"log/slog"
	"slices"

	"github.com/prometheus/client_golang/prometheus"

	"modulith/modules/asset/internal/report"
	"modulith/platform/bus"
	"modulith/platform/config"
	"modulith/platform/database"
)

// ErrBusy means that nothing was stored because too much is waiting, or the store is stopping.
var ErrBusy = errors.New("too many reports are waiting to be stored")

// backend is what differs between the databases.
type backend interface {
	start(ctx context.Context) error
	stop(ctx context.Context) error
	// commit stores the whole group durably, or none of it, and sets each submission's added.
	// Calls never overlap.
	commit(group []*submission) error
	// assetIDs lists one client's asset ids after the given one, in byte order.
	assetIDs(ctx context.Context, client int64, after string, limit int) ([]string, error)
	// states leaves out the assets that have no report.
	states(ctx context.Context, clients []int64, assetIDs []string) (map[string]report.State, error)
	// sources returns runs that together hold the asset's records in the span, some perhaps twice.
	sources(ctx context.Context, name assetName, span Span) ([]source, error)
	// logEnd is the id of the newest log row whose reports every read sees.
	logEnd(ctx context.Context) (int64, error)
	// released follows a change of a follower's hold.
	released(ctx context.Context, follower string, position int64) error
	erase(ctx context.Context, name assetName) error
	expire(ctx context.Context, before int64) error
}

// assetName is an asset as one client knows it.
type assetName struct {
	client int64
	id     string
}

// Store holds the reports of every tenant.
type Store struct {
	db      *database.DB
	backend backend
	writer  *writer
	holds   *holds
	buffer  *buffer // nil unless reports go through NATS
}

// New returns a store that touches the database only from Start on.
func New(db *database.DB, log *slog.Logger) *Store {
	h := &holds{positions: map[string]int64{}}
	var b backend = &postgres{db: db.Writer, log: log, alone: db.Alone, holds: h, partitions: partitions{db: db.Writer}}
	if db.Dialect == database.SQLite {
		b = newSQLite(db, log, h)
	}
	s := &Store{db: db, backend: b, writer: newWriter(b.commit), holds: h}
	s.writer.inProcess = db.Dialect == database.SQLite
	return s
}

// Open is New, with reports going through JetStream when NATS is configured. Add then returns once the stream has
// them, a moment before reads see them, and cannot tell repeats.
func Open(db *database.DB, events *bus.Bus, env config.Env, registry *prometheus.Registry, log *slog.Logger) (*Store, error) {
	s, r := New(db, log), env.Reader()
	if events.Clustered() {
		s.buffer = newBuffer(events, r, registry, log, s.backend.commit)
		s.writer = newWriter(s.buffer.publish)
	}
	return s, r.Err()
}

// Start recovers what the last process acknowledged and begins to take reports.
func (s *Store) Start(ctx context.Context) error {
	if err := s.backend.start(ctx); err != nil {
		return err
	}
	if s.buffer != nil {
		if err := s.buffer.start(ctx); err != nil {
			return errors.Join(err, s.backend.stop(ctx))
		}
	}
	go s.writer.run()
	return nil
}

// Stop commits what is waiting and refuses anything more.
func (s *Store) Stop(ctx context.Context) error {
	s.writer.close()
	var err error
	if s.buffer != nil {
		err = s.buffer.drainer.Stop(ctx)
	}
	return errors.Join(err, s.backend.stop(ctx))
}

// Add stores reports for a client and returns how many of them were not repeats. When it returns
// nil they are all durable and every read sees them. After an error it is safe to send them again.
func (s *Store) Add(client int64, reports []report.Report) (added int, err error) {
	if len(reports) == 0 {
		return 0, nil
	}
	return s.writer.submit(client, reports)
}

// Waiting is the number of calls to Add in the queue.
func (s *Store) Waiting() int { return len(s.writer.queue) }

// States returns the latest state of each of the assets that has a report, in one query.
func (s *Store) States(ctx context.Context, clients []int64, assetIDs []string) (map[string]report.State, error) {
	assetIDs = slices.DeleteFunc(slices.Clone(assetIDs), func(id string) bool { return !report.ValidAssetID(id) })
	if len(clients) == 0 || len(assetIDs) == 0 {
		return map[string]report.State{}, nil
	}
	return s.backend.states(ctx, clients, assetIDs)
}

// AssetIDs lists up to limit asset ids after the given one, in byte order. An asset is listed a
// moment before its first report is stored, so States may not know it yet.
func (s *Store) AssetIDs(ctx context.Context, clients []int64, after string, limit int) ([]string, error) {
	var all []string
	for _, client := range clients {
		ids, err := s.backend.assetIDs(ctx, client, after, limit)
		if err != nil {
			return nil, err
		}
		all = append(all, ids...)
		slices.Sort(all)
		all = slices.Compact(all)
		all = all[:min(len(all), limit)]
	}
	return all, nil
}

// querier is a pool or a transaction.
type querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// eachRow runs a query and calls read on every row.
func eachRow(ctx context.Context, db querier, read func(*sql.Rows) error, query string, args ...any) error {
	rows, err := db.QueryContext(ctx, query, args...)
	if err != nil {
		return err
	}
	defer func() { _ = rows.Close() }() // rows.Err has already reported any failure
	for rows.Next() {
		if err := read(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

func queryAssetIDs(ctx context.Context, db querier, client int64, after string, limit int) ([]string, error) {
	var ids []string
	err := eachRow(ctx, db, func(rows *sql.Rows) error {
		var id string
		err := rows.Scan(&id)
		ids = append(ids, id)
		return err
	}, `SELECT asset_id FROM assets WHERE client_key = $1 AND asset_id > $2 ORDER BY asset_id LIMIT $3`, client, after, limit)
	return ids, err
}

// mergeStates reads rows of asset id and encoded state into states.
func mergeStates(states map[string]report.State) func(*sql.Rows) error {
	return func(rows *sql.Rows) error {
		var id string
		var data sql.RawBytes
		if err := rows.Scan(&id, &data); err != nil {
			return err
		}
		state, err := decodeState(data)
		states[id] = states[id].Merge(state)
		return err
	}
}

// transact commits if work returns nil.
func transact(ctx context.Context, db *sql.DB, work func(*sql.Tx) error) error {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }() // does nothing after a commit
	if err := work(tx); err != nil {
		return err
	}
	return tx.Commit()
}
