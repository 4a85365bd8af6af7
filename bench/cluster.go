package main

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"modulith/bench/internal/harness"
	"modulith/platform/apptest/servers"
	"modulith/platform/config"
)

func init() { harness.Register("cluster", cluster) }

const (
	writtenRate harness.Measure = "written/s"
	rowBytes    harness.Measure = "disk bytes a report"
)

// cluster runs one replica with a PostgreSQL and a NATS of its own, all on this machine. It has no target, and serves sizing.
func cluster(ctx context.Context, b *harness.Bench) error {
	if len(b.Engines) == 1 {
		return nil // like everything on PostgreSQL, it runs only when that is asked for
	}
	replica := &harness.Variant{Name: "a replica, NATS and PostgreSQL", Run: func(ctx context.Context) (_ harness.Sample, err error) {
		broker, err := servers.NATS(ctx)
		if err != nil {
			return nil, err
		}
		defer func() { err = errors.Join(err, broker.Close()) }()
		return b.ProductWith(ctx, b.Engines[1], config.Env{"MIOT_NATS_URL": broker.URL}, func(p *harness.Product) (harness.Sample, error) {
			fleet, began := harness.NewFleet(), time.Now()
			sample, err := harness.Load(ctx, p.Server, b.Plan(p.Server, fleet.Reports(harness.Track(p.Machine))))
			if err := errors.Join(err, awaitDrained(ctx, broker.URL)); err != nil {
				return nil, err
			}
			sample[writtenRate] = float64(fleet.Sent()) / time.Since(began).Seconds()
			size, err := reportBytes(ctx, p.Env["MIOT_DATABASE_URL"])
			sample[rowBytes] = size / float64(fleet.Sent())
			return sample, errors.Join(err, p.CheckStored(ctx, fleet))
		})
	}}
	if err := b.Compare(ctx, replica); err != nil {
		return err
	}
	b.Table([]*harness.Variant{replica}, harness.Rate, writtenRate, harness.P99, harness.PeakRSS, harness.CPU, rowBytes)
	return nil
}

func awaitDrained(ctx context.Context, url string) error {
	conn, err := nats.Connect(url)
	if err != nil {
		return err
	}
	defer conn.Close()
	js, err := jetstream.New(conn)
	for ; err == nil; time.Sleep(50 * time.Millisecond) {
		var stream jetstream.Stream
		if stream, err = js.Stream(ctx, "modulith_reports"); err == nil && stream.CachedInfo().State.Msgs == 0 {
			return nil
		}
	}
	return err
}

func reportBytes(ctx context.Context, url string) (size float64, err error) {
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return 0, err
	}
	err = conn.QueryRow(ctx, `SELECT sum(pg_total_relation_size(relid)) FROM pg_partition_tree('reports')`).Scan(&size)
	return size, errors.Join(err, conn.Close(ctx))
}
