package tabular

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"iter"
	"regexp"
	"slices"
	"strings"
)

var (
	separators = []rune{',', ';', '\t', '|'}
	sepLine    = regexp.MustCompile(`^(?i)"?sep=([,;\t|:~^])"?[,;\t ]*(?:\n|$)`)
)

// openCSV tries each separator and keeps the one that shows the best header.
// Counting separators instead would be misled by titles and decimal commas.
func openCSV(src Source, opts Options) (*Table, error) {
	text, err := OpenText(src)
	if err != nil {
		return nil, err
	}
	head, err := bufio.NewReader(text.Reader()).Peek(256)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	tried, skip := separators, 0
	if line := sepLine.FindSubmatch(head); line != nil {
		tried, skip = []rune{rune(line[1][0])}, len(line[0])
	}

	matcher := NewMatcher(opts.Columns)
	var (
		table    Table
		best     candidate
		firstErr error
	)
	for i, separator := range tried {
		records := csvRecords(text, skip, separator)
		// The wrong separator makes sound quoting look broken, so an error
		// counts only when no separator finds a header.
		found, err := matcher.findHeader(records)
		if err == nil && found.cells == nil {
			return nil, errEmpty
		}
		if i == 0 {
			firstErr = err
		}
		wider := found.matches == best.matches && len(found.cells) > len(best.cells)
		if found.matches > best.matches || wider {
			best, table = found, Table{records: records, header: found.record}
		}
	}
	switch {
	case best.matches > 0:
		return &table, nil
	case firstErr != nil:
		return nil, firstErr
	}
	return nil, noHeader(best.record, opts.Columns)
}

// csvRecords numbers rows as a spreadsheet shows them: an empty line counts,
// a cell with line breaks stays in one row, and the skipped sep= line is hidden.
func csvRecords(text TextFile, skip int, separator rune) iter.Seq2[record, error] {
	return func(yield func(record, error) bool) {
		in := text.Reader()
		if _, err := io.CopyN(io.Discard, in, int64(skip)); err != nil {
			yield(record{}, err)
			return
		}
		var unread bytes.Buffer
		reader := newCSVReader(io.TeeReader(in, &unread), separator)
		reader.LazyQuotes = true // for the likes of: 20" wheels
		for number := 0; ; {
			start := reader.InputOffset()
			cells, err := reader.Read()
			if errors.Is(err, io.EOF) {
				return
			}
			if err != nil {
				yield(record{}, err)
				return
			}
			raw := unread.Next(int(reader.InputOffset() - start))
			number += 1 + len(raw) - len(bytes.TrimLeft(raw, "\n"))
			if runsOn(cells, raw, separator) {
				yield(record{}, fmt.Errorf("row %d: a cell starts with a quotation mark but does not end with one", number))
				return
			}
			for i, cell := range cells {
				cells[i] = unguard(Tidy(cell))
			}
			if filled(cells) > 0 && !yield(record{number, cells}, nil) {
				return
			}
		}
	}
}

func newCSVReader(r io.Reader, separator rune) *csv.Reader {
	reader := csv.NewReader(r)
	reader.Comma = separator
	reader.FieldsPerRecord = -1
	// Trimming would swallow the tabs around an empty cell.
	reader.TrimLeadingSpace = separator != '\t'
	return reader
}

// runsOn reports whether a quoted cell was left open. Lenient quoting would
// otherwise fold the rows after it into that cell without a word.
func runsOn(cells []string, raw []byte, separator rune) bool {
	suspect := func(cell string) bool { return strings.ContainsAny(cell, "\"\n") }
	if !slices.ContainsFunc(cells, suspect) {
		return false
	}
	_, err := newCSVReader(bytes.NewReader(raw), separator).Read()
	return errors.Is(err, csv.ErrQuote)
}
