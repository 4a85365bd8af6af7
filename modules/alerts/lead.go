package alerts

import (
	"context"
	"errors"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// retryInterval is the wait after a failure, and between attempts to take the lead.
const retryInterval = time.Second

// lead evaluates and sweeps whenever no other process does.
func (s *service) lead(ctx context.Context) {
	// Processes that run different modules can do different parts of the work.
	name := moduleName
	if s.feed == nil {
		name += " without reports"
	}
	s.persist(ctx, "alert leadership", func(ctx context.Context) error {
		_, err := s.db.Lead(ctx, name, func(ctx context.Context) error {
			var group sync.WaitGroup
			if s.feed != nil {
				group.Go(func() { s.persist(ctx, "alert evaluation", s.evaluate) })
			}
			s.persist(ctx, "alert sweep", (&sweeper{service: s, began: s.now()}).run)
			group.Wait()
			return nil
		})
		return err
	})
}

// persist runs work again whenever it returns, until ctx ends. Through an outage it logs once a minute.
func (s *service) persist(ctx context.Context, name string, work func(context.Context) error) {
	sometimes := rate.Sometimes{Interval: time.Minute}
	for ctx.Err() == nil {
		err := work(ctx)
		if errors.Is(err, errStale) {
			pause(ctx, pollInterval)
			continue
		}
		if err != nil && ctx.Err() == nil {
			sometimes.Do(func() { s.log.Error("background work failed", "worker", name, "error", err) })
		}
		pause(ctx, retryInterval)
	}
}

func pause(ctx context.Context, span time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(span):
	}
}
