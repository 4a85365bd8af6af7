package store

import (
	"context"
	"database/sql"
	"log/slog"
	"time"

	"modulith/modules/asset/internal/report"
	"modulith/platform/worker"
)

const (
	trimInterval = 15 * time.Second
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
