package main

import (
	"context"
	"fmt"

	"modulith/bench/internal/harness"
	"modulith/bench/internal/load"
)

func init() { harness.Register("mixes", mixes) }

const batchSize = 500

// mixes posts other kinds of traffic than one plain report a request, on SQLite.
func mixes(ctx context.Context, b *harness.Bench) error {
	bare, single := floor(b), product(b, harness.SQLite)
	batched := mix(b, "batches of 500", batchSize, func(_ context.Context, p *harness.Product, fleet *load.Fleet) (load.Source, error) {
		return fleet.Batches(harness.Batch(p.Machine), batchSize), nil
	})
	metrics := mix(b, "ten metrics a report", 1, func(_ context.Context, p *harness.Product, fleet *load.Fleet) (load.Source, error) {
		head := harness.Track(p.Machine)
		return func(connection int, buffer []byte) []byte {
			return head.Wrap(fleet.Next(connection).AppendReportWithMetrics(buffer))
		}, nil
	})
	tokens := mix(b, "10,000 distinct tokens", 1, ownTokens)
	variants := []*harness.Variant{bare, single, batched, metrics, tokens}
	if err := b.Compare(ctx, variants...); err != nil {
		return err
	}
	b.Table(variants, harness.Rate, harness.P99, harness.PeakRSS, harness.Resent)
	b.AtLeast("batches, times the floor's requests", batched.Ratio(harness.Rate, bare), 4)
	b.Under("batches, peak RSS in MiB", batched.Median(harness.PeakRSS), 200)
	b.Note("ten metrics, of the plain reports' rate", metrics.Ratio(harness.Rate, single))
	b.Note("distinct tokens, of one token's rate", tokens.Ratio(harness.Rate, single))
	return nil
}

// mix counts reports, of which each request has so many.
func mix(b *harness.Bench, name string, reports float64, source func(context.Context, *harness.Product, *load.Fleet) (load.Source, error)) *harness.Variant {
	return &harness.Variant{Name: name, Run: func(ctx context.Context) (harness.Sample, error) {
		return b.Product(ctx, harness.SQLite, func(p *harness.Product) (harness.Sample, error) {
			fleet := harness.NewFleet()
			next, err := source(ctx, p, fleet)
			if err != nil {
				return nil, err
			}
			sample, err := harness.Load(ctx, p.Server, b.Plan(p.Server, next))
			if err != nil {
				return nil, err
			}
			sample[harness.Rate] *= reports
			return sample, p.CheckStored(ctx, fleet)
		})
	}}
}

func ownTokens(ctx context.Context, p *harness.Product, fleet *load.Fleet) (load.Source, error) {
	heads, distinct := map[*load.Truck]load.Head{}, map[string]bool{}
	for i := range fleet.Trucks {
		token, err := p.MachineToken(ctx, p.Account)
		if err != nil {
			return nil, err
		}
		heads[&fleet.Trucks[i]], distinct[token] = harness.Track(token), true
	}
	if len(distinct) != len(fleet.Trucks) {
		return nil, fmt.Errorf("only %d tokens are distinct", len(distinct))
	}
	return func(connection int, buffer []byte) []byte {
		truck := fleet.Next(connection)
		return heads[truck].Wrap(truck.AppendReport(buffer))
	}, nil
}
