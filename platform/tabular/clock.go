package tabular

import (
	"math"
	"regexp"
	"strings"
	"time"
)

// clock is a time of day.
type clock struct {
	sinceMidnight time.Duration
	zone          *time.Location // nil when the cell names none
}

// Abbreviations other than UTC and GMT are not read: CST alone is three zones.
var clockPattern = regexp.MustCompile(`^(?:(\d\d?):(\d\d)(?::(\d\d))?|(\d\d)(\d\d)(\d\d))(?:[.,](\d{1,9})\d*)?` +
	` ?(?:([ap])\.? ?m\.?)? ?(z|utc|gmt)? ?(?:([-+−])(\d\d?)(?::?(\d\d))?)?(?: utc)?$`)

// parseClock takes folded text.
func parseClock(text string) (clock, bool) {
	m := clockPattern.FindStringSubmatch(text)
	if m == nil {
		return clock{}, false
	}
	hour, minute, second := atoi(m[1]+m[4]), atoi(m[2]+m[5]), m[3]+m[6]
	fraction, half, utc, sign, zoneHours, zoneMinutes := m[7], m[8], m[9], m[10], atoi(m[11]), atoi(m[12])
	// 40:54.5 is what a spreadsheet leaves of a time: minutes and seconds only.
	if hour > 23 || minute > 59 || atoi(second) > 59 || (fraction != "" && second == "") || zoneHours > 18 || zoneMinutes > 59 {
		return clock{}, false
	}
	switch {
	case half == "a" && hour > 12:
		return clock{}, false
	case half == "a" && hour == 12:
		hour = 0
	case half == "p" && hour < 12:
		hour += 12
	}
	nanos := atoi(fraction + strings.Repeat("0", 9-len(fraction)))
	c := clock{sinceMidnight: time.Duration(hour*3600+minute*60+atoi(second))*time.Second + time.Duration(nanos)}
	offset := zoneHours*3600 + zoneMinutes*60
	switch {
	case sign == "+":
		c.zone = time.FixedZone("", offset)
	case sign != "":
		c.zone = time.FixedZone("", -offset)
	case utc != "":
		c.zone = time.UTC
	}
	return c, true
}

// parseClockCell also reads a spreadsheet's own form, a fraction of a day.
func parseClockCell(cell string) (clock, bool) {
	if c, ok := parseClock(foldSpaces(cell)); ok {
		return c, true
	}
	fraction, ok := parseEither(cell, false)
	if !ok || fraction < 0 || fraction >= 1 {
		return clock{}, false
	}
	return clock{sinceMidnight: partOfDay(fraction)}, true
}

// partOfDay rounds away the error of a binary fraction.
func partOfDay(fraction float64) time.Duration {
	return time.Duration(math.Round(fraction*86_400_000)) * time.Millisecond
}

func (c clock) on(date time.Time) Moment {
	zone := c.zone
	if zone == nil {
		zone = time.UTC
	}
	midnight := time.Date(date.Year(), date.Month(), date.Day(), 0, 0, 0, 0, zone)
	return Moment{Time: midnight.Add(c.sinceMidnight), HasClock: true, HasZone: c.zone != nil}
}
