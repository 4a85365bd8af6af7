package main

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"time"

	"modulith/bench/internal/harness"
	"modulith/bench/internal/load"
	"modulith/platform/database"
)

func init() { harness.Register("history", history) }

const (
	dayTime harness.Measure = "a day's positions, ms"
	// A truck's day at one report each load.Interval.
	dayReports = int(24 * time.Hour / load.Interval)
)

// stock is a stopped installation with so many reports, from which each run starts.
type stock struct {
	*harness.Saved
	reports int
	fleet   *load.Fleet
	probe   *load.Truck
}

// history shows what stored reports do to ingestion, to reading and to the disk, on SQLite.
func history(ctx context.Context, b *harness.Bench) error {
	var variants []*harness.Variant
	var full stock
	for _, reports := range []int{0, 1_000_000, 10_000_000} {
		var err error
		if full, err = lay(ctx, b, reports); err != nil {
			return err
		}
		variants = append(variants, full.variant(b))
	}
	if err := b.Compare(ctx, variants...); err != nil {
		return err
	}
	b.Table(variants, harness.Rate, harness.P99, harness.PeakRSS, dayTime)
	b.AtLeast("with 10 million stored, of the empty rate", variants[2].Ratio(harness.Rate, variants[0]), 0.8)
	b.AtMost("a day's positions, 10 million against 1 million", variants[2].Ratio(dayTime, variants[1]), 1.3)
	file, err := os.Stat(filepath.Join(full.Dir, database.FileName))
	if err != nil {
		return err
	}
	b.AtMost("bytes on disk for each of 10 million reports", float64(file.Size())/float64(full.fleet.Sent()+full.probe.Sent), 48)
	return nil
}

// lay stores the fleet's reports, and spread evenly among them, a whole day of one more truck.
func lay(ctx context.Context, b *harness.Bench, reports int) (stock, error) {
	s := stock{reports: reports, fleet: harness.NewFleet(), probe: &load.NewFleet(1, 1, time.Now().AddDate(0, 0, -7)).Trucks[0]}
	s.probe.ID = "PROBE"
	var err error
	s.Saved, err = b.Save(ctx, func(p *harness.Product) error {
		const parts = 20
		for part := 0; part < parts && reports > 0; part++ {
			var day []byte
			for range dayReports / parts {
				day = append(s.probe.AppendReport(day), '\n')
			}
			if _, err := p.Call(ctx, http.MethodPost, harness.TrackPath+"/batch", p.Machine, string(day)); err != nil {
				return err
			}
			if err := p.Fill(ctx, s.fleet, reports/parts); err != nil {
				return err
			}
		}
		return p.CheckStored(ctx, s.fleet)
	})
	return s, err
}

func (s stock) variant(b *harness.Bench) *harness.Variant {
	return &harness.Variant{Name: fmt.Sprintf("%d million stored", s.reports/1_000_000), Run: func(ctx context.Context) (harness.Sample, error) {
		return b.Resume(ctx, s.Saved, func(p *harness.Product) (harness.Sample, error) {
			fleet := s.fleet.Clone()
			plan := b.Plan(p.Server, fleet.Reports(harness.Track(p.Machine)))
			sample, err := harness.Load(ctx, p.Server, plan)
			if err != nil {
				return nil, err
			}
			// Shutting down does all the work that was put off, and its time is charged to the run.
			deferred, err := p.Restart(ctx)
			if err != nil {
				return nil, err
			}
			sample[harness.Rate] *= plan.Duration.Seconds() / (plan.Duration + deferred).Seconds()
			if err := p.CheckStored(ctx, fleet); err != nil || s.reports == 0 {
				return sample, err
			}
			sample[dayTime], err = medianTime(30, func(int) error {
				day, err := p.Call(ctx, http.MethodGet, p.Account.Path+"/assets/PROBE/positions?limit=10000", p.Owner, "")
				if n := strings.Count(string(day), "latitude"); err == nil && n != dayReports {
					return fmt.Errorf("the day has %d positions", n)
				}
				return err
			})
			return sample, err
		})
	}}
}
