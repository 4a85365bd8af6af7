package api

import (
	"time"

	"modulith/platform/instant"
)

// ParseTime reads the time in a field or parameter, in any form that a report's timestamp takes.
// Empty text gives fallback.
func ParseTime(field, text string, fallback time.Time) (time.Time, error) {
	if text == "" {
		return fallback, nil
	}
	t, err := instant.Parse(text)
	if err != nil {
		return fallback, Invalid(field, "%v", err)
	}
	return t, nil
}

// Span is the part of a query that names a stretch of time.
type Span struct {
	From string `query:"from" doc:"Inclusive: RFC 3339 with a zone, or seconds or milliseconds since 1970"`
	To   string `query:"to" doc:"Exclusive"`
}

// Times returns the span's ends. One that is not given is as far off as a stored time can be.
func (s Span) Times() (from, to time.Time, err error) {
	if from, err = ParseTime("from", s.From, time.UnixMilli(instant.MinMilli).UTC()); err != nil {
		return from, to, err
	}
	if to, err = ParseTime("to", s.To, time.UnixMilli(instant.MaxMilli).UTC()); err == nil && to.Before(from) {
		err = Invalid("to", "must not be before from")
	}
	return from, to, err
}
