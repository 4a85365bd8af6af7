// Package clock lets the time be passed in, so that tests move it rather than sleep.
package clock

import "time"

// Clock tells the time. The server's is System.
type Clock func() time.Time

// System is the machine's time in UTC, cut to the millisecond that both databases keep.
func System() time.Time { return time.Now().UTC().Truncate(time.Millisecond) }
