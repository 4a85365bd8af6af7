package store

import (
	"bytes"
	"cmp"
	"context"
	"database/sql"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"time"

	"modulith/modules/asset/internal/report"
	"modulith/platform/worker"
)

const (
	commitTimeout = 20 * time.Second
	trimInterval  = 15 * time.Second
	// A read starts with few rows and takes more each time, as far as their size allows.
	firstPageRows = 64
	maxPageRows   = 1024
	pageBytes     = 1 << 20
)

// postgres keeps a row for each report and nothing in memory, so any number of processes can share it.
type postgres struct {
	db         *sql.DB
	log        *slog.Logger
	alone      func(name string, work func(context.Context) error) func(context.Context) error
	holds      *holds
	trimmer    worker.Worker
	partitions partitions
}

func (p *postgres) start(ctx context.Context) error {
	started := time.Now()
	p.trimmer = worker.Every("report log", trimInterval, p.log, p.alone("report log", func(ctx context.Context) error {
		if time.Since(started) < trimInterval {
			return nil // a follower that starts with this process may not have made itself known yet
		}
		return p.trimLog(ctx)
	}))
	return p.trimmer.Start(ctx)
}

func (p *postgres) stop(ctx context.Context) error { return p.trimmer.Stop(context.WithoutCancel(ctx)) }

// lockedAsset is an asset's row, held until the commit.
type lockedAsset struct {
	id     int64
	stored []byte
	added  entry // the reports that this commit adds
}

var errNewAssets = errors.New("some assets have no row yet")

func (p *postgres) commit(group []*submission) error {
	ctx, cancel := context.WithTimeout(context.Background(), commitTimeout)
	defer cancel()
	err := p.commitOnce(ctx, group)
	// Retention or an erasure may have removed what the first attempt had just made sure of.
	if p.partitions.forgetIfMissing(err) || errors.Is(err, errNewAssets) {
		return p.commitOnce(ctx, group)
	}
	return err
}

func (p *postgres) commitOnce(ctx context.Context, group []*submission) error {
	assets := map[assetName]*lockedAsset{}
	for _, s := range group {
		for i := range s.reports {
			assets[assetName{s.client, s.reports[i].AssetID}] = nil
			if err := p.partitions.ensure(ctx, s.reports[i].At); err != nil {
				return err
			}
		}
	}
	// Every process takes its locks in this order, so none can deadlock with another.
	names := slices.SortedFunc(maps.Keys(assets), func(a, b assetName) int {
		return cmp.Or(cmp.Compare(a.client, b.client), cmp.Compare(a.id, b.id))
	})
	store := func(tx *sql.Tx) error {
		if err := lockAssets(ctx, tx, names, assets); err != nil {
			return err
		}
		if err := insertReports(ctx, tx, group, assets); err != nil {
			return err
		}
		return updateStates(ctx, tx, assets)
	}
	if err := transact(ctx, p.db, store); !errors.Is(err, errNewAssets) {
		return err
	}
	// New rows are made with no lock held, since locking them afterwards would break the order.
	clients, ids := columns(slices.DeleteFunc(slices.Clone(names), func(name assetName) bool { return assets[name] != nil }))
	if _, err := p.db.ExecContext(ctx, `INSERT INTO assets (client_key, asset_id)
		SELECT * FROM unnest($1::bigint[], $2::text[]) ON CONFLICT DO NOTHING`, clients, ids); err != nil {
		return err
	}
	return transact(ctx, p.db, store)
}

func columns(names []assetName) (clients []int64, ids []string) {
	clients, ids = make([]int64, len(names)), make([]string, len(names))
	for i, name := range names {
		clients[i], ids[i] = name.client, name.id
	}
	return clients, ids
}

func lockAssets(ctx context.Context, tx *sql.Tx, names []assetName, assets map[assetName]*lockedAsset) error {
	clients, ids := columns(names)
	found := 0
	// The lateral join looks each name up in turn, which keeps the order whatever the table's statistics.
	err := eachRow(ctx, tx, func(rows *sql.Rows) error {
		var position int
		var asset lockedAsset
		if err := rows.Scan(&position, &asset.id, &asset.stored); err != nil {
			return err
		}
		assets[names[position-1]] = &asset
		found++
		return nil
	}, `SELECT n.position, a.id, a.state
		FROM unnest($1::bigint[], $2::text[]) WITH ORDINALITY n (client_key, asset_id, position),
		LATERAL (SELECT id, state FROM assets WHERE client_key = n.client_key AND asset_id = n.asset_id FOR NO KEY UPDATE) a`,
		clients, ids)
	if err == nil && found < len(names) {
		return errNewAssets
	}
	return err
}

// rowKey identifies a stored report.
type rowKey struct {
	asset int64
	report.Key
}

func insertReports(ctx context.Context, tx *sql.Tx, group []*submission, assets map[assetName]*lockedAsset) error {
	var owners, times, digests, received []int64
	var bodies [][]byte
	for _, s := range group {
		for i := range s.reports {
			r := &s.reports[i]
			owners = append(owners, assets[assetName{s.client, r.AssetID}].id)
			times, digests = append(times, r.At), append(digests, r.Digest)
			received, bodies = append(received, r.Received), append(bodies, r.Body)
		}
	}
	inserted := make(map[rowKey]bool, len(owners))
	err := eachRow(ctx, tx, func(rows *sql.Rows) error {
		var key rowKey
		err := rows.Scan(&key.asset, &key.At, &key.Digest)
		inserted[key] = true
		return err
	}, `INSERT INTO reports (asset, at, digest, received, body)
		SELECT * FROM unnest($1::bigint[], $2::bigint[], $3::bigint[], $4::bigint[], $5::bytea[])
		ON CONFLICT DO NOTHING RETURNING asset, at, digest`, owners, times, digests, received, bodies)
	if err != nil {
		return err
	}
	for _, s := range group {
		s.added = 0
		for i := range s.reports {
			r := &s.reports[i]
			asset := assets[assetName{s.client, r.AssetID}]
			if key := (rowKey{asset.id, r.Key}); inserted[key] {
				delete(inserted, key) // a second copy in the same group is a repeat
				asset.added.records, asset.added.state = append(asset.added.records, r.Record), asset.added.state.Merge(r.State)
				s.added++
			}
		}
	}
	return nil
}

// updateStates also logs what the commit adds.
func updateStates(ctx context.Context, tx *sql.Tx, assets map[assetName]*lockedAsset) error {
	var names []assetName
	var keys []int64
	var states [][]byte
	additions := make(map[assetName]*entry, len(assets))
	for name, asset := range assets {
		if len(asset.added.records) == 0 {
			continue
		}
		slices.SortFunc(asset.added.records, func(a, b report.Record) int { return a.Compare(b.Key) })
		additions[name] = &asset.added
		stored, err := decodeState(asset.stored)
		if err != nil {
			return err
		}
		if state := encodeState(stored.Merge(asset.added.state)); !bytes.Equal(state, asset.stored) {
			names, keys, states = append(names, name), append(keys, asset.id), append(states, state)
		}
	}
	if len(additions) == 0 {
		return nil
	}
	// Every row exists. An upsert always goes by the index, where a join planned while the table was
	// small would go on scanning all of it.
	// The log's head is locked last and until the commit, so its ids become visible in order.
	clients, ids := columns(names)
	_, err := tx.ExecContext(ctx, `WITH states AS (
			INSERT INTO assets (id, client_key, asset_id, state)
			SELECT * FROM unnest($1::bigint[], $2::bigint[], $3::text[], $4::bytea[])
			ON CONFLICT (id) DO UPDATE SET state = excluded.state RETURNING id
		), head AS (UPDATE report_log_head SET id = id + 1 WHERE (SELECT count(*) FROM states) >= 0 RETURNING id)
		INSERT INTO report_log (id, data) SELECT id, $5 FROM head`, keys, clients, ids, states, encodeLogRow(additions))
	return err
}

func (p *postgres) assetIDs(ctx context.Context, client int64, after string, limit int) ([]string, error) {
	return queryAssetIDs(ctx, p.db, client, after, limit)
}

func (p *postgres) states(ctx context.Context, clients []int64, assetIDs []string) (map[string]report.State, error) {
	states := make(map[string]report.State, len(assetIDs))
	return states, eachRow(ctx, p.db, mergeStates(states), `SELECT asset_id, state FROM assets
		WHERE client_key = ANY($1) AND asset_id = ANY($2) AND state IS NOT NULL`, clients, assetIDs)
}

func (p *postgres) sources(ctx context.Context, name assetName, span Span) ([]source, error) {
	limit, ended := firstPageRows, false
	return []source{func() ([]report.Record, error) {
		if ended {
			return nil, nil
		}
		var records []report.Record
		err := eachRow(ctx, p.db, func(rows *sql.Rows) error {
			var r report.Record
			err := rows.Scan(&r.At, &r.Digest, &r.Received, &r.Body)
			records = append(records, r)
			return err
		}, `SELECT at, digest, received, body FROM reports
			WHERE asset = (SELECT id FROM assets WHERE client_key = $1 AND asset_id = $2)
			AND (at, digest) >= ($3, $4) AND at < $5 ORDER BY at, digest LIMIT $6`,
			name.client, name.id, span.From.At, span.From.Digest, span.To, limit)
		if ended = err != nil || len(records) < limit; !ended {
			span.From = records[limit-1].Next()
			limit = max(1, min(4*limit, maxPageRows, limit*pageBytes/bodySize(records)))
		}
		return records, err
	}}, nil
}
