package tabular

import (
	"fmt"
	"iter"
	"strings"
	"time"
)

// Row is one row below the header. A column that the file lacks reads as
// empty; Table.Header tells the two apart.
type Row struct {
	table *Table
	record
}

// Number is the row's number as a spreadsheet shows it, counting from 1 and
// including the title, the header and empty rows.
func (r Row) Number() int { return r.number }

// Err reports a CSV row with more cells than the header. Its values have
// probably shifted, so none of them should be used.
func (r Row) Err() error {
	width := len(r.table.header.cells)
	if r.table.book != nil || len(r.cells) <= width || filled(r.cells[width:]) == 0 {
		return nil
	}
	return fmt.Errorf("the row has %d cells but the header has %d; a value that holds the separator needs quotation marks",
		len(r.cells), width)
}

// Text returns a cell as written, without the spaces around it.
func (r Row) Text(key string) string {
	f, ok := r.table.fields[key]
	if !ok {
		return ""
	}
	return r.cell(f.index)
}

// Float reads a Number or SmallNumber cell. It is not present when empty or
// marked as missing, as by "N/A".
func (r Row) Float(key string) (value float64, present bool, err error) {
	cell := r.Text(key)
	if missing(cell) {
		return 0, false, nil
	}
	f, expected := r.table.fields[key], "a number"
	switch {
	case r.table.isNumberCell(cell):
		value, present = parseNumber(cell, DecimalPoint, false)
	case f.decimal == "":
		value, present = parseEither(cell, f.kind == Number)
	default:
		value, present = parseNumber(cell, f.decimal, true)
		expected += " with a decimal " + string(f.decimal)
	}
	if !present {
		return 0, false, f.notA(expected, cell)
	}
	return value, true, nil
}

// Date reads a Date cell. It is not present when empty or marked as missing.
func (r Row) Date(key string) (value Moment, present bool, err error) {
	cell := r.Text(key)
	if missing(cell) {
		return Moment{}, false, nil
	}
	f := r.table.fields[key]
	if value, ok := parseMoment(cell, f.order); ok {
		return value, true, nil
	}
	if value, ok := fromSerial(cell, r.table.book); ok {
		return value, true, nil
	}
	return Moment{}, false, f.notA("a date such as 2026-05-04 or 2026-05-04 09:15:00", cell)
}

// Clock reads a cell that holds a time of day, and sets it on the given date.
func (r Row) Clock(key string, date time.Time) (value Moment, present bool, err error) {
	cell := r.Text(key)
	if missing(cell) {
		return Moment{}, false, nil
	}
	c, ok := parseClockCell(cell)
	if !ok {
		return Moment{}, false, r.table.fields[key].notA("a time of day such as 09:15:00", cell)
	}
	return c.on(date), true, nil
}

// Unknown yields the name and text of the non-empty cells in Table.Unknown's columns.
func (r Row) Unknown() iter.Seq2[string, string] {
	return func(yield func(string, string) bool) {
		for _, column := range r.table.unknown {
			if cell := r.cell(column.index); cell != "" && !yield(column.name, cell) {
				return
			}
		}
	}
}

func (r Row) cell(index int) string {
	if index >= len(r.cells) {
		return ""
	}
	return r.cells[index]
}

func (f *field) notA(expected, cell string) error {
	return fmt.Errorf("column %s: %s is not %s", quote(f.header), quote(cell), expected)
}

func missing(cell string) bool {
	switch strings.ToLower(cell) {
	case "", "-", "--", "–", "—", "na", "n/a", "#n/a", "n/d", "#n/d", "nan", "null", "none", `\n`:
		return true
	}
	return false
}
