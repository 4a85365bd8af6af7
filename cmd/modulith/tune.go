package main

import (
	"context"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"time"

	"modulith/platform/config"
)

// tuneRuntime fits Go's runtime to a server's work until undo is called. It leaves alone what GOGC or GOMAXPROCS sets.
func tuneRuntime(cfg config.Config) (undo func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var tuners sync.WaitGroup
	if os.Getenv("GOGC") == "" {
		tuners.Go(func() { paceCollector(ctx) })
	}
	// Go counts a thread that waits for SQLite's flush as running, which on a small machine leaves a core idle.
	if procs := runtime.GOMAXPROCS(0); os.Getenv("GOMAXPROCS") == "" && cfg.DatabaseURL == "" && procs <= 2 {
		runtime.GOMAXPROCS(procs + 1)
		tuners.Go(func() {
			<-ctx.Done()
			runtime.SetDefaultGOMAXPROCS()
		})
	}
	return func() {
		cancel()
		tuners.Wait()
	}
}

const (
	heapHeadroom = 48 << 20
	paceInterval = 100 * time.Millisecond
	// A server is busy from an interval in which it allocates this much, until it has been quieter for a while.
	busyBytes = 1 << 20
	busyFor   = 5 * time.Second
)

// gcPercent gives a busy server a fixed room for garbage, where Go gives as much as is live. A collection
// delays the requests that meet it, so a small heap gains by having fewer; a large one takes less memory.
func gcPercent(live uint64, busy bool) int {
	most := uint64(100)
	if busy {
		most = 600
	}
	return int(min(most, max(50, 100*heapHeadroom/max(1, live))))
}

// paceCollector keeps the collector at gcPercent until ctx ends.
func paceCollector(ctx context.Context) {
	ticker := time.NewTicker(paceInterval)
	defer ticker.Stop()
	defer debug.SetGCPercent(100)
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/heap/allocs:bytes"}}
	live, allocated := &samples[0].Value, &samples[1].Value
	metrics.Read(samples)
	var lastBusy time.Time
	for current := 100; ; {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		before := allocated.Uint64()
		if metrics.Read(samples); allocated.Uint64()-before >= busyBytes {
			lastBusy = time.Now()
		}
		// Setting it stops the world, if only briefly.
		if wanted := gcPercent(live.Uint64(), time.Since(lastBusy) < busyFor); wanted != current {
			debug.SetGCPercent(wanted)
			current = wanted
		}
	}
}
