package tabular

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// DateOrder says how a date such as 01/02/2024 is meant.
type DateOrder string

// The date orders. A date that starts with its year needs neither.
const (
	DayFirst   DateOrder = "dmy"
	MonthFirst DateOrder = "mdy"
)

// UnmarshalText reads the value of a flag or a query parameter.
func (o *DateOrder) UnmarshalText(text []byte) error {
	switch squeeze(string(text)) {
	case "":
		*o = ""
	case "dmy", "dayfirst":
		*o = DayFirst
	case "mdy", "monthfirst":
		*o = MonthFirst
	default:
		return fmt.Errorf("%q is not a date order; use dmy or mdy", text)
	}
	return nil
}

// Moment is a date as a cell gives it.
type Moment struct {
	// Time is in the zone the cell names. Without one it is the wall-clock
	// reading, labelled UTC.
	Time     time.Time
	HasClock bool
	HasZone  bool
}

const dateEnd = `(?:$|t|[,_]?\s+(?:at |- )?|_)(.*)$`

var (
	yearFirst   = regexp.MustCompile(`^(\d{4})[-/.](\d\d?)[-/.](\d\d?)` + dateEnd)
	yearLast    = regexp.MustCompile(`^(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)` + dateEnd)
	compactDate = regexp.MustCompile(`^((?:19|20)\d\d)(\d\d)(\d\d)(?:$|[t _]|(\d{6}z?)$)(.*)$`)
	dayAndName  = regexp.MustCompile(`^(?:[a-z]+\.?,? )?(\d\d?)(?:st|nd|rd|th)?(?: de |[-/ ]|\. )?([a-z]{3,})\.?,?(?: del? |[-/ ])?(\d{4}|\d\d)` + dateEnd)
	nameAndDay  = regexp.MustCompile(`^(?:[a-z]+\.?,? )?([a-z]{3,})\.?[-/ ](\d\d?)(?:st|nd|rd|th)?,?[-/ ](\d{4}|\d\d)` + dateEnd)

	monthNames = [12]string{
		" january enero", " february febrero", " march marzo", " april abril", " may mayo", " june junio",
		" july julio", " august agosto", " september septiembre setiembre", " october octubre",
		" november noviembre", " december diciembre",
	}
)

// orderShown tells the order from a part that is too large to be a month.
func orderShown(cell string) reading {
	m := yearLast.FindStringSubmatch(strings.ToLower(cell))
	if m == nil {
		return showsNothing
	}
	year, a, b := fullYear(m[3]), atoi(m[1]), atoi(m[2])
	if a == b {
		return showsNothing
	}
	_, dayFirst := calendarDay(year, b, a)
	_, monthFirst := calendarDay(year, a, b)
	return readingOf(dayFirst, monthFirst)
}

func parseMoment(cell string, order DateOrder) (Moment, bool) {
	year, month, day, rest := splitDate(foldSpaces(cell), order)
	date, ok := calendarDay(year, month, day)
	if !ok || rest == "" {
		return Moment{Time: date}, ok
	}
	c, ok := parseClock(rest)
	return c.on(date), ok
}

// splitDate returns zeros for text that is not a date.
func splitDate(text string, order DateOrder) (year, month, day int, rest string) {
	if m := yearFirst.FindStringSubmatch(text); m != nil {
		return atoi(m[1]), atoi(m[2]), atoi(m[3]), m[4]
	}
	if m := yearLast.FindStringSubmatch(text); m != nil {
		if order == MonthFirst {
			return fullYear(m[3]), atoi(m[1]), atoi(m[2]), m[4]
		}
		return fullYear(m[3]), atoi(m[2]), atoi(m[1]), m[4]
	}
	if m := compactDate.FindStringSubmatch(text); m != nil {
		return atoi(m[1]), atoi(m[2]), atoi(m[3]), m[4] + m[5]
	}
	if m := dayAndName.FindStringSubmatch(text); m != nil {
		return fullYear(m[3]), monthNumber(m[2]), atoi(m[1]), m[4]
	}
	if m := nameAndDay.FindStringSubmatch(text); m != nil {
		return fullYear(m[3]), monthNumber(m[1]), atoi(m[2]), m[4]
	}
	return 0, 0, 0, ""
}

// fromSerial reads a spreadsheet's count of days. Only five digits (1927 to
// 2173) are taken for one, so that a bare year or an id is not; a workbook may
// go on to 9999-12-31, the usual way to say "never".
func fromSerial(cell string, book *workbook) (Moment, bool) {
	days, ok := parseEither(cell, false)
	end, epoch := 100_000.0, time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if book != nil {
		end = 2_958_466
		if book.date1904 {
			epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
		}
	}
	if !ok || days < 10_000 || days >= end {
		return Moment{}, false
	}
	whole, fraction := math.Modf(days)
	return Moment{Time: epoch.AddDate(0, 0, int(whole)).Add(partOfDay(fraction)), HasClock: true}, true
}

// calendarDay refuses the days that time.Date would roll over, such as 30 February.
func calendarDay(year, month, day int) (time.Time, bool) {
	date := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	return date, year > 0 && int(date.Month()) == month && date.Day() == day
}

func monthNumber(name string) int {
	for i, names := range monthNames {
		if strings.Contains(names, " "+name) {
			return i + 1
		}
	}
	return 0
}

// fullYear reads two digits as package time does: 69 to 99 are in the 1900s.
func fullYear(digits string) int {
	year := atoi(digits)
	switch {
	case len(digits) > 2:
		return year
	case year >= 69:
		return 1900 + year
	}
	return 2000 + year
}

// atoi reads digits that a pattern has matched; an absent group is zero.
func atoi(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}

func foldSpaces(cell string) string {
	return strings.Join(strings.Fields(Fold(cell)), " ")
}
