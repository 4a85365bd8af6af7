package security

import (
	"time"

	"github.com/maypok86/otter/v2"
	"golang.org/x/time/rate"
)

// Limiter is a token bucket for each key. It remembers a bounded number of keys, and prefers the busy ones.
type Limiter struct {
	every   time.Duration
	burst   int
	buckets *otter.Cache[string, *rate.Limiter]
}

// NewLimiter allows a key burst events at once, and then one for each span of every.
func NewLimiter(every time.Duration, burst int) *Limiter {
	return &Limiter{every, burst, otter.Must(&otter.Options[string, *rate.Limiter]{MaximumSize: 50_000})}
}

// Take counts one event. Over the limit it counts nothing and says how long to wait. Otherwise
// giveBack undoes it, for limits that count failures only.
func (l *Limiter) Take(key string, now time.Time) (giveBack func(), wait time.Duration) {
	bucket, ok := l.buckets.GetIfPresent(key)
	if !ok {
		bucket, _ = l.buckets.SetIfAbsent(key, rate.NewLimiter(rate.Every(l.every), l.burst))
	}
	taken := bucket.ReserveN(now, 1)
	if wait = taken.DelayFrom(now); wait > 0 {
		taken.CancelAt(now)
		return nil, wait
	}
	return func() { taken.CancelAt(now) }, 0
}
