package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"modulith/bench/internal/harness"
	"modulith/bench/internal/load"
	"modulith/platform/apptest/process"
)

const geofences, liveReaders = 1000, 100

const (
	alertsRaised harness.Measure = "alerts/s"
	alertLag     harness.Measure = "alert lag s"
	liveRead     harness.Measure = "live MiB/s"
)

func init() { harness.Register("alerts", alerts) }

// alerts shows what geofences, rules and live readers cost ingestion, and whether alerts keep up with it.
func alerts(ctx context.Context, b *harness.Bench) error {
	for _, engine := range b.Engines {
		bare := product(b, engine)
		fenced := watchedProduct(b, engine, "with 1,000 geofences", 0)
		read := watchedProduct(b, engine, "and 100 live readers", liveReaders)
		if err := b.Compare(ctx, bare, fenced, read); err != nil {
			return err
		}
		b.Table([]*harness.Variant{bare, fenced, read}, harness.Rate, harness.P99, harness.PeakRSS, harness.CPU, alertsRaised, alertLag, liveRead)
		b.Note(engine.Name+", with geofences, of the bare rate", fenced.Ratio(harness.Rate, bare))
		b.AtLeast(engine.Name+", with geofences and live readers, of the bare rate", read.Ratio(harness.Rate, bare), 0.75)
		b.AtMost(engine.Name+", seconds that alerts are behind at the end", read.Median(alertLag), 3)
	}
	return nil
}

func watchedProduct(b *harness.Bench, engine harness.Engine, name string, readers int) *harness.Variant {
	return &harness.Variant{Name: name, Run: func(ctx context.Context) (harness.Sample, error) {
		return b.Product(ctx, engine, func(p *harness.Product) (harness.Sample, error) {
			if err := drawFences(ctx, p); err != nil {
				return nil, err
			}
			// Old reports would raise late alerts, which are not announced and so cost less. The trucks' time runs
			// ahead of the clock, by this much at 25,000 reports a second, and must not get far into the future.
			lead := time.Duration(b.Duration.Seconds() * 25_000 / harness.Assets * float64(load.Interval))
			fleet := load.NewFleet(harness.Assets, harness.Connections, time.Now().Add(-lead))
			plan := b.Plan(p.Server, fleet.Reports(harness.Track(p.Machine)))
			sample, err := whileRead(ctx, p, readers, plan)
			if err != nil {
				return nil, err
			}
			if err := awaitAlerts(ctx, p, fleet, sample); err != nil {
				return nil, err
			}
			raised, err := process.List[struct{}](ctx, p.Server, p.Account.Path+"/alerts?limit=10000", p.Owner)
			sample[alertsRaised] = float64(len(raised)) / (plan.Warmup + plan.Duration).Seconds()
			return sample, errors.Join(err, p.CheckStored(ctx, fleet))
		})
	}}
}

// drawFences scatters circles and 16-cornered polygons, 200 to 600 m across, over where the trucks drive.
func drawFences(ctx context.Context, p *harness.Product) error {
	random := rand.New(rand.NewPCG(1, 1))
	for i := range geofences {
		latitude, longitude, radius := -33.95+random.Float64(), -71.15+random.Float64(), 100+200*random.Float64()
		shape := fmt.Sprintf(`{"type":"Point","coordinates":[%f,%f]},"radiusMeters":%.0f`, longitude, latitude, radius)
		if i%2 == 1 {
			corners := make([]string, 16)
			for n := range corners {
				east, north := math.Sincos(2 * math.Pi * float64(n) / float64(len(corners)))
				corners[n] = fmt.Sprintf("[%f,%f]", longitude+east*radius/92_800, latitude+north*radius/111_200)
			}
			shape = fmt.Sprintf(`{"type":"Polygon","coordinates":[[%s,%s]]}`, strings.Join(corners, ","), corners[0])
		}
		if _, err := p.Call(ctx, http.MethodPost, p.Account.Path+"/geofences", p.Owner, fmt.Sprintf(`{"name":"Site %d","geometry":%s}`, i, shape)); err != nil {
			return err
		}
	}
	for _, rule := range []string{`"enter"`, `"exit"`, `"speeding","speedKph":110`, `"event"`} {
		if _, err := p.Call(ctx, http.MethodPost, p.Account.Path+"/rules", p.Owner, `{"name":"Watch","type":`+rule+`}`); err != nil {
			return err
		}
	}
	return nil
}

// whileRead runs the plan while readers take all of /live. A stream that ends early fails the run.
func whileRead(ctx context.Context, p *harness.Product, readers int, plan load.Plan) (harness.Sample, error) {
	reading, stop := context.WithCancel(ctx)
	defer stop()
	var group errgroup.Group
	var bytesRead atomic.Int64
	for range readers {
		request, err := http.NewRequestWithContext(reading, http.MethodGet, p.URL+p.Account.Path+"/live", nil)
		if err != nil {
			return nil, err
		}
		request.Header.Set("Authorization", "Bearer "+p.Owner)
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			return nil, err
		}
		group.Go(func() error {
			defer func() { _ = response.Body.Close() }()
			// Discard's own buffer is small, and the readers share the server's cores.
			n, err := io.CopyBuffer(struct{ io.Writer }{io.Discard}, response.Body, make([]byte, 256<<10))
			if bytesRead.Add(n); reading.Err() == nil {
				return errors.Join(fmt.Errorf("a live stream ended early, with status %d", response.StatusCode), err)
			}
			return nil
		})
	}
	sample, err := harness.Load(ctx, p.Server, plan)
	stop()
	if err := errors.Join(err, group.Wait()); err != nil {
		return nil, err
	}
	if readers > 0 {
		sample[liveRead] = float64(bytesRead.Load()) / (1 << 20) / (plan.Warmup + plan.Duration).Seconds()
	}
	return sample, nil
}

var evaluatedReports = regexp.MustCompile(`(?m)^modulith_alert_reports_total (\S+)`)

// awaitAlerts times the alert of one last report, which queues behind all the others, and checks that none was passed over.
func awaitAlerts(ctx context.Context, p *harness.Product, fleet *load.Fleet, sample harness.Sample) error {
	began := time.Now()
	last := fmt.Sprintf(`{"asset_id":"LAST","timestamp":%d,"events":[{"event_type":"impact"}]}`, began.UnixMilli())
	if _, err := p.Call(ctx, http.MethodPost, harness.TrackPath, p.Machine, last); err != nil {
		return err
	}
	for ; ; time.Sleep(20 * time.Millisecond) {
		found, err := process.List[struct{}](ctx, p.Server, p.Account.Path+"/alerts?assetId=LAST", p.Owner)
		if err != nil {
			return err
		} else if len(found) > 0 {
			break
		} else if time.Since(began) > 2*time.Minute {
			return fmt.Errorf("the last report raised no alert\n%s", p.LogTail())
		}
	}
	sample[alertLag] = time.Since(began).Seconds()

	metrics, err := p.Call(ctx, http.MethodGet, "/q/metrics", "", "")
	if err != nil {
		return err
	}
	var evaluated float64
	if match := evaluatedReports.FindSubmatch(metrics); match != nil {
		evaluated, _ = strconv.ParseFloat(string(match[1]), 64)
	}
	if sent := fleet.Sent() + 1; int(evaluated) != sent {
		return fmt.Errorf("%d reports were acknowledged and %.0f evaluated", sent, evaluated)
	}
	return nil
}
