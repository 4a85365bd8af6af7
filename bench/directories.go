package main

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"time"

	"modulith/bench/internal/harness"
	"modulith/platform/apptest/process"
)

func init() { harness.Register("directories", directories) }

const (
	importTime harness.Measure = "import ms"
	pageTime   harness.Measure = "page of 100 with metrics, ms"
)

// directories shows how importing and listing grow with the fleet.
func directories(ctx context.Context, b *harness.Bench) error {
	for _, engine := range b.Engines {
		small, large := fleetOf(b, engine, 1000), fleetOf(b, engine, 10_000)
		if err := b.Compare(ctx, small, large); err != nil {
			return err
		}
		b.Table([]*harness.Variant{small, large}, importTime, pageTime)
		b.AtMost(engine.Name+", import of 10,000 against 1,000", large.Ratio(importTime, small), 12)
		b.AtMost(engine.Name+", a page among 10,000 against 1,000", large.Ratio(pageTime, small), 1.5)
	}
	return nil
}

func fleetOf(b *harness.Bench, engine harness.Engine, trucks int) *harness.Variant {
	var file, reports strings.Builder
	file.WriteString("Patente;Marca;Modelo;Año;Peso máximo;ID GPS\n")
	for i := range trucks {
		fmt.Fprintf(&file, "TK-%05d;Volvo;FH 540;%d;28000,5;gps-%d\n", i, 2005+i%20, i)
		fmt.Fprintf(&reports, `{"asset_id":"gps-%d","timestamp":1780000000,"gps":{"latitude":-33.4,"longitude":-70.6},"metrics":{"items":[{"k":"fuel.level","v":48}]}}`+"\n", i)
	}
	return &harness.Variant{Name: fmt.Sprintf("%d trucks, %s", trucks, engine.Name), Run: func(ctx context.Context) (harness.Sample, error) {
		return b.Product(ctx, engine, func(p *harness.Product) (harness.Sample, error) {
			path := p.Account.Path + "/fleet/trucks"
			if _, err := p.Call(ctx, http.MethodPost, harness.TrackPath+"/batch", p.Machine, reports.String()); err != nil {
				return nil, err
			}
			began := time.Now()
			result, err := process.Fetch[struct{ Created int }](ctx, p.Server, http.MethodPost, path+"/import", p.Owner, file.String())
			if err != nil {
				return nil, err
			} else if result.Created != trucks {
				return nil, fmt.Errorf("%d of %d trucks were created", result.Created, trucks)
			}
			sample := harness.Sample{importTime: milliseconds(time.Since(began))}
			// Pages from all over the list, so that a cost that grows with the offset shows.
			sample[pageTime], err = medianTime(200, func(i int) error {
				page, err := p.Call(ctx, http.MethodGet, fmt.Sprintf("%s?includeMetrics=true&size=100&page=%d", path, i%(trucks/100)), p.Owner, "")
				if n := strings.Count(string(page), `"fuel_level_pct":48`); err == nil && n != 100 {
					return fmt.Errorf("a page has the metrics of %d trucks", n)
				}
				return err
			})
			return sample, err
		})
	}}
}
