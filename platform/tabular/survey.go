package tabular

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// AmbiguousError says that a column can be read in two ways and its values
// do not settle which.
type AmbiguousError struct {
	Column  string // as the file spells it
	Problem string
	Hint    string // from Options
}

func (e *AmbiguousError) Error() string {
	message := fmt.Sprintf("column %s: %s", quote(e.Column), e.Problem)
	if e.Hint != "" {
		message += "; " + e.Hint
	}
	return message
}

// field is a column found in the file, and how it is written.
type field struct {
	index   int
	header  string
	kind    Kind
	decimal Decimal
	order   DateOrder
	seen    [readings]sighting
}

// reading is what one cell shows about its column. The first way is a decimal
// point or day first; the second, a decimal comma or month first.
type reading int

const (
	showsNothing reading = iota
	firstWay
	secondWay
	eitherWay // valid in both, with different values
	readings
)

func readingOf(first, second bool) reading {
	switch {
	case first && second:
		return eitherWay
	case first:
		return firstWay
	case second:
		return secondWay
	}
	return showsNothing
}

// sighting is the first cell that gave a reading.
type sighting struct {
	row  int
	cell string
}

func (s sighting) String() string { return fmt.Sprintf("%s in row %d", quote(s.cell), s.row) }

func (f *field) saw(r reading) bool { return f.seen[r].row > 0 }

// survey counts the rows and settles how each column is written.
func (t *Table) survey(opts Options) error {
	fields := slices.SortedFunc(maps.Values(t.fields), func(a, b *field) int { return a.index - b.index })
	nameless := map[int]string{}
	for row, err := range t.Rows() {
		if err != nil {
			return err
		}
		if t.length++; opts.Limits.Rows > 0 && t.length > opts.Limits.Rows {
			return tooManyRows(opts.Limits.Rows)
		}
		if row.Err() != nil {
			continue
		}
		for _, f := range fields {
			if cell := row.cell(f.index); f.kind != Text && !t.isNumberCell(cell) {
				f.observe(row.number, cell)
			}
		}
		for i, cell := range row.cells {
			if cell != "" && (i >= len(t.header.cells) || t.header.cells[i] == "") {
				nameless[i] = columnName(i)
			}
		}
	}
	t.listUnknown(nameless)

	usual := usualDecimal(fields)
	for _, f := range fields {
		var err error
		switch f.kind {
		case Number:
			err = f.settleDecimal(opts, usual)
		case Date:
			err = f.settleOrder(opts)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (f *field) observe(row int, cell string) {
	var r reading
	switch f.kind {
	case Number, SmallNumber:
		r = decimalShown(cell, f.kind)
	case Date:
		r = orderShown(cell)
	}
	if !f.saw(r) {
		f.seen[r] = sighting{row, cell}
	}
}

// usualDecimal is the mark that the file's numbers agree on, if they do.
func usualDecimal(fields []*field) Decimal {
	point, comma := false, false
	for _, f := range fields {
		if f.kind != Date {
			point, comma = point || f.saw(firstWay), comma || f.saw(secondWay)
		}
	}
	switch {
	case point == comma:
		return ""
	case point:
		return DecimalPoint
	}
	return DecimalComma
}

func (f *field) settleDecimal(opts Options, usual Decimal) error {
	point, comma, open := f.saw(firstWay), f.saw(secondWay), f.seen[eitherWay]
	switch {
	case opts.Decimal != "":
		f.decimal = opts.Decimal
	case !f.saw(eitherWay):
		// Every cell speaks for itself.
	case point && !comma:
		f.decimal = DecimalPoint
	case comma && !point:
		f.decimal = DecimalComma
	case !point && usual != "":
		f.decimal = usual
	default:
		return &AmbiguousError{f.header, fmt.Sprintf("%s may have a decimal mark or a thousands separator", open), opts.DecimalHint}
	}
	return nil
}

func (f *field) settleOrder(opts Options) error {
	day, month := f.saw(firstWay), f.saw(secondWay)
	switch {
	case opts.DateOrder != "":
		f.order = opts.DateOrder
	case day && month:
		problem := fmt.Sprintf("%s has the day first but %s has the month first", f.seen[firstWay], f.seen[secondWay])
		return &AmbiguousError{f.header, problem, opts.DateOrderHint}
	case month:
		f.order = MonthFirst
	case day || !f.saw(eitherWay):
		f.order = DayFirst
	default:
		return &AmbiguousError{f.header, fmt.Sprintf("%s may have the day or the month first", f.seen[eitherWay]), opts.DateOrderHint}
	}
	return nil
}

// isNumberCell reports whether a cell is a workbook's own number, which has a
// decimal point whatever its author's language and so settles nothing.
func (t *Table) isNumberCell(cell string) bool {
	if t.book == nil {
		return false
	}
	_, ok := parseNumber(cell, DecimalPoint, false)
	// Text such as 25.000 ends in a zero that a stored number would not have.
	return ok && (!strings.Contains(cell, ".") || !strings.HasSuffix(cell, "0") || strings.Contains(cell, "E"))
}
