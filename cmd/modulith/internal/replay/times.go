package replay

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // for machines with no zone database

	"modulith/platform/instant"
)

var (
	errNoTime = errors.New("the time is missing")
	errNoZone = errors.New("has no time zone; pass --timezone, such as --timezone America/Santiago or --timezone UTC")
)

var fixedOffset = regexp.MustCompile(`^(?i:utc|gmt)?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?$`)

// parseZone returns nil when no zone is given.
func parseZone(name string) (*time.Location, error) {
	if name == "" {
		return nil, nil
	}
	if strings.EqualFold(name, "utc") || strings.EqualFold(name, "z") {
		return time.UTC, nil
	}
	if m := fixedOffset.FindStringSubmatch(name); m != nil {
		offset, err := time.ParseDuration(m[1] + m[2] + "h0" + m[3] + "m")
		return time.FixedZone(name, int(offset.Seconds())), err
	}
	zone, err := time.LoadLocation(name)
	if err != nil {
		return nil, fmt.Errorf("--timezone: %q is not a zone; use a name such as America/Santiago, or an offset such as UTC-03:00", name)
	}
	return zone, nil
}

// timeReader turns a file's times into instants.
type timeReader struct {
	zone         *time.Location // nil when --timezone is not given
	repeatedHour string
}

// under applies a header such as "Time (UTC)", which outranks the flag: the
// flag is for times that name no zone.
func (t timeReader) under(header string) timeReader {
	letters := strings.Join(words(header), "")
	hasOffset := strings.ContainsAny(header, "0123456789")
	if !hasOffset && (strings.HasPrefix(letters, "utc") || strings.HasSuffix(letters, "utc") || strings.HasSuffix(letters, "gmt")) {
		t.zone = time.UTC
	}
	return t
}

// parse reads the forms the server does, and also a time with no zone.
func (t timeReader) parse(text string) (time.Time, error) {
	if text == "" {
		return time.Time{}, errNoTime
	}
	// A counter or an elapsed time is also a valid epoch, in early 1970.
	if n, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64); err == nil && n < 1e8 {
		return time.Time{}, fmt.Errorf("%q is too small to be seconds since 1970", text)
	}
	at, err := instant.Parse(text)
	if errors.Is(err, instant.ErrNoZone) {
		if at, err = instant.ParseIn(text, time.UTC); err == nil {
			return t.place(at)
		}
	}
	if err != nil {
		return time.Time{}, fmt.Errorf("%q: %w", text, err)
	}
	return at, nil
}

// place finds the instant at which the zone's clocks showed wall, a reading
// labelled UTC. Around a change of clocks there are none or two, and package
// time would pick one silently: an hour's error in a vehicle's track.
func (t timeReader) place(wall time.Time) (time.Time, error) {
	if t.zone == nil {
		return time.Time{}, fmt.Errorf("%s %w", wall.Format(time.DateTime), errNoZone)
	}
	var found []time.Time
	for _, nearby := range []time.Duration{-24 * time.Hour, 24 * time.Hour} {
		_, offset := wall.Add(nearby).In(t.zone).Zone()
		at := wall.Add(-time.Duration(offset) * time.Second)
		if _, actual := at.In(t.zone).Zone(); actual == offset && !slices.ContainsFunc(found, at.Equal) {
			found = append(found, at)
		}
	}
	switch {
	case len(found) == 0:
		return time.Time{}, fmt.Errorf("%s never happened in %s, where clocks went forward; if the device kept one offset, pass that as --timezone",
			wall.Format(time.DateTime), t.zone)
	case len(found) == 1 || t.repeatedHour == "earlier":
		return found[0], nil
	case t.repeatedHour == "later":
		return found[1], nil
	}
	return time.Time{}, fmt.Errorf("%s happened twice in %s, where clocks went back; pass --repeated-hour earlier or later",
		wall.Format(time.DateTime), t.zone)
}

// formatTime gives one spelling to an instant, however the file wrote it.
func formatTime(at time.Time) string {
	return at.UTC().Truncate(time.Millisecond).Format(time.RFC3339Nano)
}
