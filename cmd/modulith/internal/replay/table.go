package replay

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"modulith/platform/tabular"
)

// tableReader makes reports from the rows of a CSV or XLSX file.
type tableReader struct {
	unit        speedUnit
	keepColumns bool
	// times reads the date column, and clockTimes the time column; either header may say UTC.
	times, clockTimes timeReader
	// dateKey is the column with the date; separateClock, whether another may hold the time of day.
	dateKey       string
	separateClock bool
}

func tableRows(src tabular.Source, s settings) (rowSeq, error) {
	table, err := tabular.Open(src, s.table)
	if errors.Is(err, tabular.ErrNoHeader) {
		return nil, fmt.Errorf("%w; add a header, or name the columns with --time-column and its like", err)
	}
	if err != nil {
		return nil, err
	}
	if err := requireColumns(table, s); err != nil {
		return nil, err
	}
	if unknown := table.Unknown(); len(unknown) > 0 && !s.columns.KeepColumns {
		s.note(ignoredNote(unknown))
	}
	if read, skipped := table.Sheets(); len(skipped) > 0 {
		s.note(fmt.Sprintf("Reading the sheet %q only; --sheet chooses another: %s", read, strings.Join(skipped, ", ")))
	}

	reader := newTableReader(table, s)
	return func(yield func(row, error) bool) {
		assets := assetChooser{override: s.assetID}
		for cells, err := range table.Rows() {
			if err != nil {
				yield(row{}, err)
				return
			}
			r := row{number: cells.Number(), problem: cells.Err()}
			if r.problem == nil {
				var assetID string
				if assetID, err = assets.choose(cells.Text(keyAsset)); err == nil {
					r.report, r.problem = reader.report(assetID, cells)
				}
			}
			if !yield(r, err) {
				return
			}
		}
	}, nil
}

func ignoredNote(columns []string) string {
	return "Ignored columns (--keep-columns sends them): " + strings.Join(columns, ", ")
}

func newTableReader(table *tabular.Table, s settings) tableReader {
	speed, _ := table.Header(keySpeed)
	date, hasDate := table.Header(keyDate)
	clock, hasClock := table.Header(keyTime)
	reader := tableReader{
		unit:          cmp.Or(s.speedUnit, unitInHeader(speed), kmPerHour),
		keepColumns:   s.columns.KeepColumns,
		dateKey:       keyDate,
		separateClock: hasDate && hasClock,
	}
	if !hasDate {
		reader.dateKey, date = keyTime, clock
	}
	reader.times = s.times.under(date)
	reader.clockTimes = reader.times.under(clock)
	return reader
}

func (t tableReader) report(assetID string, cells tabular.Row) ([]byte, error) {
	if assetID == "" {
		return nil, errors.New("the vehicle's id is missing")
	}
	at, err := t.time(cells)
	if err != nil {
		return nil, err
	}
	extra := object{}
	if t.keepColumns {
		for name, text := range cells.Unknown() {
			extra[name] = jsonString(text)
		}
	}
	return buildReport(assetID, at, cells.Float, t.unit, extra)
}

func (t tableReader) time(cells tabular.Row) (time.Time, error) {
	moment, present, err := cells.Date(t.dateKey)
	if err != nil {
		return t.times.parse(cells.Text(t.dateKey)) // an epoch, perhaps
	}
	if !present {
		return time.Time{}, errNoTime
	}
	times := t.times
	// Spreadsheets write a bare date as its midnight.
	if t.separateClock && !moment.HasZone && moment.Time.Equal(moment.Time.Truncate(24*time.Hour)) {
		times = t.clockTimes
		if moment, err = withClock(cells, moment.Time); err != nil {
			if epoch, epochErr := times.parse(cells.Text(keyTime)); epochErr == nil {
				return epoch, nil
			}
			return time.Time{}, err
		}
	}
	switch {
	case !moment.HasClock:
		return time.Time{}, fmt.Errorf("%q has no time of day", cells.Text(t.dateKey))
	case moment.HasZone:
		return moment.Time, nil
	}
	return times.place(moment.Time)
}

// withClock also allows for a time column that repeats the date.
func withClock(cells tabular.Row, date time.Time) (tabular.Moment, error) {
	moment, _, err := cells.Clock(keyTime, date)
	if err == nil {
		return moment, nil
	}
	if whole, present, _ := cells.Date(keyTime); present {
		return whole, nil
	}
	return moment, err
}
