// Package instant reads a point in time in the forms that trackers, spreadsheets and query
// strings write it. Every result is in UTC and truncated to the millisecond.
package instant

import (
	"errors"
	"fmt"
	"strings"
	"time"
)

// ErrNoZone is wrapped by the error for a date and time that does not say which zone it is in.
var ErrNoZone = errors.New("the time zone is missing")

// The accepted range, in Unix milliseconds: the years 1 to 9999, which RFC 3339 and both
// databases can hold.
const (
	MinMilli int64 = -62135596800000
	MaxMilli int64 = 253402300799999
)

const example = "2026-05-04T09:15:00-04:00"

// An epoch below this is seconds (up to the year 5138), and from it on milliseconds (from 1973).
const firstEpochMilli = 100_000_000_000

var (
	errUnreadable = errors.New("not a time: write it like " + example + ", or as seconds or milliseconds since 1970")
	errNoSuchTime = errors.New("no such date, time of day or offset: write it like " + example)
	errRange      = errors.New("the time is outside the years 1 to 9999: write it like " + example +
		", or as seconds or milliseconds since 1970")
	errNoZone = fmt.Errorf("%w: add Z or an offset, like %s", ErrNoZone, example)
)

// Parse reads an RFC 3339 time or an epoch in seconds or milliseconds. It also takes a space for
// the T, lower-case letters, a comma before the fraction, no seconds, the offsets +0300 and +03,
// and an offset whose plus sign a query string has turned into a space.
func Parse(text string) (time.Time, error) {
	return ParseIn(text, nil)
}

// ParseIn is Parse, except that a time with no zone is read as wall-clock time in zone.
// With a nil zone it is the same as Parse.
func ParseIn(text string, zone *time.Location) (time.Time, error) {
	text = strings.TrimSpace(text)
	var (
		t   time.Time
		err error
	)
	if len(text) > 4 && text[4] == '-' {
		t, err = parseCalendar(text, zone)
	} else {
		t, err = parseEpoch(text)
	}
	if err != nil {
		return time.Time{}, err
	}
	if ms := t.UnixMilli(); ms < MinMilli || ms > MaxMilli {
		return time.Time{}, errRange
	}
	return t.UTC(), nil
}

// parseEpoch works on the digits, because a float64 would turn 1700000000.001 into ...000.999.
func parseEpoch(text string) (time.Time, error) {
	s := scanner{rest: text}
	digits := s.digits()
	fraction := s.fraction()
	if digits == "" || s.failed || s.rest != "" {
		return time.Time{}, errUnreadable
	}
	var whole int64
	for _, d := range []byte(digits) {
		if whole = whole*10 + int64(d-'0'); whole > MaxMilli {
			return time.Time{}, errRange
		}
	}
	if whole >= firstEpochMilli {
		return time.UnixMilli(whole), nil
	}
	return time.UnixMilli(whole*1000 + int64(fraction)), nil
}

func parseCalendar(text string, zone *time.Location) (time.Time, error) {
	s := scanner{rest: text}
	year := s.number(4)
	s.expect("-")
	month := s.number(2)
	s.expect("-")
	day := s.number(2)
	s.expect("Tt ")
	hour := s.number(2)
	s.expect(":")
	minute := s.number(2)
	var second, milli int
	if s.accept(":") {
		second = s.number(2)
		milli = s.fraction()
	}
	if s.failed {
		return time.Time{}, errUnreadable
	}
	// Second 60 is a leap second; it is read as the start of the next minute.
	if month < 1 || month > 12 || day < 1 || day > 28 && day > daysIn(year, month) || hour > 23 || minute > 59 || second > 60 {
		return time.Time{}, errNoSuchTime
	}

	var offset time.Duration
	if s.rest != "" {
		var err error
		if offset, err = parseOffset(s.rest); err != nil {
			return time.Time{}, err
		}
		zone = time.UTC
	} else if zone == nil {
		return time.Time{}, errNoZone
	}
	return time.Date(year, time.Month(month), day, hour, minute, second, milli*1e6, zone).Add(-offset), nil
}

func parseOffset(text string) (time.Duration, error) {
	s := scanner{rest: text}
	spaced := s.accept(" ")
	if strings.EqualFold(s.rest, "Z") || strings.EqualFold(s.rest, "UTC") {
		return 0, nil
	}
	west := s.accept("-")
	if !west && !s.accept("+") && !spaced {
		return 0, errUnreadable
	}
	hours, minutes := s.number(2), 0
	if s.rest != "" {
		s.accept(":")
		minutes = s.number(2)
	}
	if s.failed || s.rest != "" {
		return 0, errUnreadable
	}
	if hours > 23 || minutes > 59 {
		return 0, errNoSuchTime
	}
	offset := time.Duration(hours)*time.Hour + time.Duration(minutes)*time.Minute
	if west {
		return -offset, nil
	}
	return offset, nil
}

func daysIn(year, month int) int {
	return time.Date(year, time.Month(month)+1, 0, 0, 0, 0, 0, time.UTC).Day()
}

// scanner consumes text from the left. A mismatch sets failed, so callers check once at the end.
type scanner struct {
	rest   string
	failed bool
}

func (s *scanner) accept(oneOf string) bool {
	if s.rest == "" || strings.IndexByte(oneOf, s.rest[0]) < 0 {
		return false
	}
	s.rest = s.rest[1:]
	return true
}

func (s *scanner) expect(oneOf string) {
	if !s.accept(oneOf) {
		s.failed = true
	}
}

func (s *scanner) digits() string {
	n := 0
	for n < len(s.rest) && isDigit(s.rest[n]) {
		n++
	}
	digits := s.rest[:n]
	s.rest = s.rest[n:]
	return digits
}

func (s *scanner) number(width int) int {
	n := 0
	for range width {
		if s.rest == "" || !isDigit(s.rest[0]) {
			s.failed = true
			return 0
		}
		n = n*10 + int(s.rest[0]-'0')
		s.rest = s.rest[1:]
	}
	return n
}

// fraction reads an optional decimal fraction as thousandths.
func (s *scanner) fraction() int {
	if !s.accept(".,") {
		return 0
	}
	digits := s.digits()
	if digits == "" {
		s.failed = true
	}
	n := 0
	for i := range 3 {
		n *= 10
		if i < len(digits) {
			n += int(digits[i] - '0')
		}
	}
	return n
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }
