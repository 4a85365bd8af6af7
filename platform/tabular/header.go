package tabular

import (
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// Kind says what a column holds, and so what must be settled about it.
type Kind int

const (
	// Text is kept as written, leading zeros included.
	Text Kind = iota
	// Number may have thousands separators, so 1.234 alone is ambiguous.
	Number
	// SmallNumber stays below a thousand, as a latitude does, so its point or
	// comma can only be a decimal mark.
	SmallNumber
	// Date is a date, with or without a time of day.
	Date
)

// Column is one that the caller understands.
type Column struct {
	// Key is how the caller asks for the column's cells.
	Key string
	// Names are the headers it goes by, compared without regard to case,
	// accents, spacing or punctuation. If a file has several, the earliest
	// listed is used and the others are reported as unknown.
	Names []string
	Kind  Kind
}

// ErrNoHeader is wrapped by the error for a file that names none of the columns.
var ErrNoHeader = errors.New("no header row found")

var errEmpty = errors.New("the file is empty")

// headerDepth is how many non-empty rows are searched for the header.
const headerDepth = 50

// Matcher finds columns among headers.
type Matcher struct {
	columns []Column // with squeezed names
}

// NewMatcher prepares columns for matching many headers.
func NewMatcher(columns []Column) Matcher {
	m := Matcher{columns: slices.Clone(columns)}
	for i, column := range columns {
		m.columns[i].Names = make([]string, len(column.Names))
		for j, name := range column.Names {
			m.columns[i].Names[j] = squeeze(name)
		}
	}
	return m
}

// Match returns the position in header of each column it has, by key. A
// header that two columns claim goes to the one listed first.
func (m Matcher) Match(header []string) map[string]int {
	free := make(map[string]int, len(header))
	for i, name := range slices.Backward(header) {
		if name != "" {
			free[squeeze(name)] = i
		}
	}
	found := map[string]int{}
	for _, column := range m.columns {
		for _, name := range column.Names {
			if i, ok := free[name]; ok {
				found[column.Key] = i
				delete(free, name)
				break
			}
		}
	}
	return found
}

// candidate is the likeliest header of one sheet, or under one separator.
type candidate struct {
	record
	matches int
}

// findHeader takes the row that names the most columns, since a title above
// the header may well name one.
func (m Matcher) findHeader(records iter.Seq2[record, error]) (candidate, error) {
	var best candidate
	seen := 0
	for rec, err := range records {
		if err != nil {
			return best, err
		}
		next := candidate{rec, len(m.Match(rec.cells))}
		// A one-word title can tie with the header of a file that has one known column.
		belowTitle := next.matches == best.matches && best.matches > 0 && filled(best.cells) == 1 && filled(rec.cells) > 1
		if seen == 0 || next.matches > best.matches || belowTitle {
			best = next
		}
		if seen++; seen == headerDepth {
			break
		}
	}
	return best, nil
}

func filled(cells []string) int {
	n := 0
	for _, cell := range cells {
		if cell != "" {
			n++
		}
	}
	return n
}

func noHeader(first record, columns []Column) error {
	if first.cells == nil {
		return errEmpty
	}
	var names []string
	for _, column := range columns[:min(len(columns), 5)] {
		if len(column.Names) > 0 {
			names = append(names, strconv.Quote(column.Names[0]))
		}
	}
	return fmt.Errorf("%w: expected names such as %s, but row %d has %s",
		ErrNoHeader, strings.Join(names, ", "), first.number, quote(strings.Join(first.cells, ",")))
}

// bind ties the caller's columns to positions in the header.
func (t *Table) bind(columns []Column) error {
	seen := map[string]int{}
	for i, name := range t.header.cells {
		if name == "" {
			continue
		}
		if first, repeated := seen[squeeze(name)]; repeated {
			return fmt.Errorf("row %d: the header %s is repeated, in %s and %s; rename or remove one",
				t.header.number, quote(name), columnName(first), columnName(i))
		}
		seen[squeeze(name)] = i
	}
	found := NewMatcher(columns).Match(t.header.cells)
	t.fields = make(map[string]*field, len(found))
	for _, column := range columns {
		if i, ok := found[column.Key]; ok {
			t.fields[column.Key] = &field{index: i, header: t.header.cells[i], kind: column.Kind}
		}
	}
	return nil
}

// unknownColumn is a column of the file that matched no Column.
type unknownColumn struct {
	index int
	name  string
}

// listUnknown takes the names of the columns that have values but no header,
// by position, and adds the headers that matched nothing.
func (t *Table) listUnknown(names map[int]string) {
	for i, name := range t.header.cells {
		if name != "" {
			names[i] = name
		}
	}
	for _, f := range t.fields {
		delete(names, f.index)
	}
	for _, i := range slices.Sorted(maps.Keys(names)) {
		t.unknown = append(t.unknown, unknownColumn{i, names[i]})
	}
}

func columnName(index int) string {
	letters, err := excelize.ColumnNumberToName(index + 1)
	if err != nil {
		letters = strconv.Itoa(index + 1)
	}
	return "column " + letters
}

// quote keeps a message short and on one line, whatever the cell holds.
func quote(cell string) string {
	const most = 80
	if runes := []rune(cell); len(runes) > most {
		cell = string(runes[:most]) + "…"
	}
	return strconv.Quote(cell)
}
