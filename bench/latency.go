package main

import (
	"context"
	"net/http"

	"golang.org/x/sync/errgroup"

	"modulith/bench/internal/harness"
	"modulith/bench/internal/load"
)

func init() { harness.Register("latency", latency) }

const dashboards = 10

// latency paces the floor and the product at half of the product's top rate, while dashboards read from the product.
func latency(ctx context.Context, b *harness.Bench) error {
	top := product(b, harness.SQLite)
	if err := b.Compare(ctx, top); err != nil {
		return err
	}
	rate := top.Median(harness.Rate) / 2
	bare := floorAt(b, rate)
	paced := &harness.Variant{Name: "Modulith at half that, with dashboards", Run: func(ctx context.Context) (harness.Sample, error) {
		return b.Product(ctx, harness.SQLite, func(p *harness.Product) (harness.Sample, error) {
			fleet := harness.NewFleet()
			if err := p.Fill(ctx, fleet, harness.Assets); err != nil {
				return nil, err
			}
			plan := b.Plan(p.Server, fleet.Reports(harness.Track(p.Machine)))
			plan.Rate = rate
			var sample harness.Sample
			var group errgroup.Group
			group.Go(func() error { return readAsDashboards(ctx, p, fleet, plan) })
			group.Go(func() (err error) {
				sample, err = whileRead(ctx, p, dashboards, plan)
				return err
			})
			if err := group.Wait(); err != nil {
				return nil, err
			}
			return sample, p.CheckStored(ctx, fleet)
		})
	}}
	if err := b.Compare(ctx, bare, paced); err != nil {
		return err
	}
	b.Table([]*harness.Variant{top, bare, paced}, harness.Rate, harness.P99)
	b.AtMost("p99, times the floor's", paced.Ratio(harness.P99, bare), 5)
	return nil
}

// readAsDashboards has each dashboard ask for a page of assets, a truck's positions and its trips, once a second.
func readAsDashboards(ctx context.Context, p *harness.Product, fleet *load.Fleet, beside load.Plan) error {
	var turns [dashboards]int
	_, err := load.Run(ctx, load.Plan{
		Addr: p.Addr, Connections: dashboards, Duration: beside.Warmup + beside.Duration, Rate: 3 * dashboards,
		Next: func(connection int, buffer []byte) []byte {
			turns[connection]++
			truck := "/" + fleet.Trucks[(connection*1000+turns[connection])%len(fleet.Trucks)].ID
			path := []string{"?limit=100", truck + "/positions", truck + "/trips"}[turns[connection]%3]
			return load.NewHead(http.MethodGet, p.Account.Path+"/assets"+path, "Authorization: Bearer "+p.Owner).Wrap(buffer)
		},
	})
	return err
}
