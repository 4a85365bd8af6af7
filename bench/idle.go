package main

import (
	"context"
	"time"

	"modulith/bench/internal/harness"
	"modulith/platform/apptest/process"
)

func init() { harness.Register("idle", idle) }

const idleRSS harness.Measure = "RSS MiB"

// idle measures a server that has made its keys and done nothing since.
func idle(ctx context.Context, b *harness.Bench) error {
	waiting := &harness.Variant{Name: "idle for 3 s", Run: func(ctx context.Context) (harness.Sample, error) {
		return b.Serve(ctx, harness.SQLite, nil, func(server *process.Server) (harness.Sample, error) {
			time.Sleep(3 * time.Second)
			memory, err := server.Memory()
			return harness.Sample{idleRSS: memory.Now}, err
		})
	}}
	if err := b.Compare(ctx, waiting); err != nil {
		return err
	}
	b.Table([]*harness.Variant{waiting}, idleRSS)
	b.Under("idle RSS in MiB", waiting.Median(idleRSS), 50)
	return nil
}
