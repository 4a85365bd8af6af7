package main

import (
	"slices"
	"time"
)

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }

// medianTime calls do n times and returns its median time in milliseconds.
func medianTime(n int, do func(i int) error) (float64, error) {
	times := make([]time.Duration, n)
	for i := range times {
		began := time.Now()
		if err := do(i); err != nil {
			return 0, err
		}
		times[i] = time.Since(began)
	}
	slices.Sort(times)
	return milliseconds(times[n/2]), nil
}
