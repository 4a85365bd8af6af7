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
	// A server with less live heap than this has no fleet's reports in memory, and keeps Go's default.
	busyHeap     = 14 << 20
	heapHeadroom = 48 << 20
)

// gcPercent gives a busy server a fixed room for garbage, where Go gives as much as is live. A collection
// delays the requests that meet it, so a small heap gains by having fewer; a large one takes less memory.
func gcPercent(live uint64) int {
	if live < busyHeap {
		return 100
	}
	return int(max(50, 100*heapHeadroom/live))
}

// paceCollector keeps the collector at gcPercent until ctx ends.
func paceCollector(ctx context.Context) {
	ticker := time.NewTicker(100 * time.Millisecond)
	defer ticker.Stop()
	defer debug.SetGCPercent(100)
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	for current := 100; ; {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		metrics.Read(live)
		// Setting it stops the world, if only briefly.
		if wanted := gcPercent(live[0].Value.Uint64()); wanted != current {
			debug.SetGCPercent(wanted)
			current = wanted
		}
	}
}
