package e2e

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"modulith/platform/apptest"
	"modulith/platform/apptest/process"
)

const (
	trackers  = 32
	batchSize = 20
	// maxRequests ends a tracker whose server never goes away.
	maxRequests = 100_000
)

// tracker sends one asset's reports in order, so what it was promised is a count.
type tracker struct {
	id      string
	batched bool
	// Reports below acknowledged had a 200. Those from there up to sent were in flight and had no answer.
	acknowledged, sent int
}

// fix is any tracker's nth position.
func fix(n int) position {
	first := time.Date(2025, time.March, 1, 0, 0, 0, 0, time.UTC)
	return position{first.Add(time.Duration(n) * time.Second), float64(-330_000-n%100_000) / 1e4, -70.5}
}

// send posts the oldest reports that have had no answer, so after a failure it is a retry.
func (tr *tracker) send(t *testing.T, f fleet) error {
	path, reports := trackPath, make([]string, 1)
	if tr.batched {
		path, reports = trackPath+"/batch", make([]string, batchSize)
	}
	for i := range reports {
		reports[i] = fix(tr.acknowledged + i).report(tr.id)
	}
	tr.sent = tr.acknowledged + len(reports)
	if _, err := f.Call(t.Context(), http.MethodPost, path, f.machine, strings.Join(reports, "\n")); err != nil {
		return err
	}
	tr.acknowledged = tr.sent
	return nil
}

// traffic is trackers that report at once, some singly and some in batches.
type traffic []*tracker

func newTraffic() traffic {
	all := make(traffic, trackers)
	for i := range all {
		all[i] = &tracker{id: fmt.Sprintf("TRUCK-%02d", i), batched: i%4 == 0}
	}
	return all
}

// interruptAfter sends reports, calls interrupt once so many requests have been acknowledged,
// and returns when every tracker has lost the server. Until then each answer must be a 200.
func (all traffic) interruptAfter(t *testing.T, f fleet, requests int64, interrupt func()) {
	t.Helper()
	var acknowledged atomic.Int64
	var running sync.WaitGroup
	defer running.Wait()
	defer f.Kill()
	for _, tr := range all {
		running.Go(func() {
			for range maxRequests {
				if err := tr.send(t, f); err != nil {
					if _, answered := errors.AsType[*process.StatusError](err); answered {
						t.Errorf("%s: %v", tr.id, err)
					}
					return
				}
				acknowledged.Add(1)
			}
		})
	}
	apptest.Check(t, f.Await(func() bool { return acknowledged.Load() >= requests }))
	interrupt()
}

// checkStored checks that each asset's history is its tracker's reports, in order and once each, that it
// reaches at least to the last acknowledged one, and that the latest position is its end.
// It returns how many reports are stored without having been acknowledged.
func (all traffic) checkStored(t *testing.T, f fleet) (unacknowledged int) {
	t.Helper()
	latest := map[string]position{}
	for _, a := range f.assets(t) {
		latest[a.AssetID] = a.Position
	}
	for _, tr := range all {
		newest, known := latest[tr.id]
		var stored []storedReport
		if known {
			stored = f.reports(t, tr.id)
		}
		if len(stored) < tr.acknowledged || len(stored) > tr.sent {
			t.Fatalf("%s: %d reports are stored; %d were acknowledged and %d sent", tr.id, len(stored), tr.acknowledged, tr.sent)
		}
		for n, report := range stored {
			if !fix(n).equal(position{report.Timestamp, report.GPS.Latitude, report.GPS.Longitude}) {
				t.Fatalf("%s: report %d is %v, want %v", tr.id, n, report, fix(n))
			}
		}
		if want := fix(len(stored) - 1); known && !newest.equal(want) {
			t.Fatalf("%s: the latest position is %v, want %v", tr.id, newest, want)
		}
		unacknowledged += len(stored) - tr.acknowledged
	}
	return unacknowledged
}
