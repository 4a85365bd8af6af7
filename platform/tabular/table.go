// Package tabular reads CSV and XLSX files as people save them, and writes
// files that read back unchanged.
//
// It works out what a file marks or proves about itself: encoding, separator,
// header row, decimal mark and date order. What a file leaves open is an
// error, never a guess. Errors are worded for the person who sent the file.
package tabular

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
)

// Source is a file that can be read more than once, such as a *bytes.Reader
// or an *io.SectionReader.
type Source interface {
	io.ReaderAt
	Size() int64
}

// Options says what the caller is looking for in a file.
type Options struct {
	Columns []Column
	Limits  Limits
	// Sheet names a workbook's sheet. By default it is the visible sheet whose
	// header matches the most columns.
	Sheet string
	// Decimal and DateOrder are the person's word on how the file is written.
	// When unset, each column's values decide.
	Decimal   Decimal
	DateOrder DateOrder
	// DecimalHint and DateOrderHint end the message of an AmbiguousError. They
	// name the caller's own option, as in "pass --decimal point or comma".
	DecimalHint   string
	DateOrderHint string
}

// Limits bounds the work a file can cause. Zero means no limit.
type Limits struct {
	Bytes         int64
	Rows          int
	UnpackedBytes int64
}

// ErrTooLarge is wrapped by the error for a file that exceeds its Limits.
var ErrTooLarge = errors.New("the file is too large")

// record is one non-empty row, with trimmed cells.
type record struct {
	number int
	cells  []string
}

// Table is a file whose header has been found and whose columns are settled.
type Table struct {
	records iter.Seq2[record, error]
	header  record
	fields  map[string]*field
	length  int
	book    *workbook // nil for CSV
	unknown []unknownColumn
}

// Open reads src through once, so that whatever is wrong with the file as a
// whole is known before the first row is used. A CSV file is not kept in
// memory: src must stay readable for as long as the table is in use.
func Open(src Source, opts Options) (*Table, error) {
	if limit := opts.Limits.Bytes; limit > 0 && src.Size() > limit {
		return nil, fmt.Errorf("%w: the limit is %s", ErrTooLarge, byteSize(limit))
	}
	open := openCSV
	if IsWorkbook(src) {
		open = openWorkbook
	}
	t, err := open(src, opts)
	if err != nil {
		return nil, err
	}
	if err := t.bind(opts.Columns); err != nil {
		return nil, err
	}
	if err := t.survey(opts); err != nil {
		return nil, err
	}
	return t, nil
}

// Len is the number of rows that Rows yields.
func (t *Table) Len() int { return t.length }

// Rows yields the non-empty rows below the header, and may be ranged over
// again. An error means that the source changed or failed since Open.
func (t *Table) Rows() iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		for rec, err := range t.records {
			if err != nil {
				yield(Row{}, err)
				return
			}
			// Files joined end to end repeat their header.
			if rec.number <= t.header.number || slices.Equal(rec.cells, t.header.cells) {
				continue
			}
			if !yield(Row{table: t, record: rec}, nil) {
				return
			}
		}
	}
}

// Header returns the file's own name for a column, and whether it has one.
func (t *Table) Header(key string) (string, bool) {
	f, ok := t.fields[key]
	if !ok {
		return "", false
	}
	return f.header, true
}

// Unknown names the columns that matched no Column, in file order. One with
// values but no header is named by its letter, as in "column C".
func (t *Table) Unknown() []string {
	var names []string
	for _, column := range t.unknown {
		names = append(names, column.name)
	}
	return names
}

// Sheets returns the sheet that was read and the other visible sheets with a
// matching header, which were not. A CSV file has neither.
func (t *Table) Sheets() (read string, skipped []string) {
	if t.book == nil {
		return "", nil
	}
	return t.book.sheet, t.book.skipped
}

func byteSize(n int64) string {
	if n%(1<<20) == 0 {
		return fmt.Sprintf("%d MiB", n>>20)
	}
	return fmt.Sprintf("%d bytes", n)
}

func tooManyRows(limit int) error {
	return fmt.Errorf("%w: it has more than %d rows; split it", ErrTooLarge, limit)
}
