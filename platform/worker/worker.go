// Package worker describes background work. Workers start before the HTTP server listens and stop
// after it has drained. Commands build modules without starting them, so constructors start no goroutines.
package worker

import (
	"context"
	"log/slog"
	"time"
)

// Worker is one piece of background work. Start must not block, and its context ends when start-up does.
// Either function may be nil.
type Worker struct {
	Name  string
	Start func(context.Context) error
	Stop  func(context.Context) error
}

// Loop runs run on a goroutine. Stopping cancels its context and waits for it to return.
func Loop(name string, run func(context.Context)) Worker {
	var cancel context.CancelFunc
	done := make(chan struct{})
	return Worker{
		Name: name,
		Start: func(context.Context) error {
			var ctx context.Context
			ctx, cancel = context.WithCancel(context.Background())
			go func() {
				defer close(done)
				run(ctx)
			}()
			return nil
		},
		Stop: func(ctx context.Context) error {
			cancel()
			select {
			case <-done:
				return nil
			case <-ctx.Done():
				return ctx.Err()
			}
		},
	}
}

// Every runs task at start and then once each interval. A failure is logged and the task runs again next time.
func Every(name string, interval time.Duration, log *slog.Logger, task func(context.Context) error) Worker {
	return Loop(name, func(ctx context.Context) {
		ticker := time.NewTicker(interval)
		defer ticker.Stop()
		for {
			if err := task(ctx); err != nil && ctx.Err() == nil {
				log.Error("background work failed", "worker", name, "error", err)
			}
			select {
			case <-ctx.Done():
				return
			case <-ticker.C:
			}
		}
	})
}
