package tabular

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"iter"
	"regexp"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"
)

const (
	zipMagic = "PK\x03\x04"
	oleMagic = "\xd0\xcf\x11\xe0"
	// cellCost is the memory that even an empty cell takes once read.
	cellCost = 16
)

// workbook is what a table remembers of the XLSX file it came from.
type workbook struct {
	sheet    string
	skipped  []string
	date1904 bool
}

// IsWorkbook reports whether src starts like a spreadsheet file and not like text.
func IsWorkbook(src Source) bool {
	m := magic(src)
	return m == zipMagic || m == oleMagic
}

func magic(src Source) string {
	var head [4]byte
	// A read error comes up again, and is reported, when the file is opened.
	n, _ := src.ReadAt(head[:], 0)
	return string(head[:n])
}

func openWorkbook(src Source, opts Options) (table *Table, err error) {
	// The parser indexes by numbers it finds in the file; a damaged one must
	// be an error for its sender and not a crash.
	defer func() {
		if cause := recover(); cause != nil {
			table, err = nil, damaged(fmt.Errorf("%v", cause))
		}
	}()
	file, err := unpack(src, opts.Limits.UnpackedBytes)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	dropDisplayFormats(file)

	props, err := file.GetWorkbookProps()
	if err != nil {
		return nil, damaged(err)
	}
	book := &workbook{date1904: props.Date1904 != nil && *props.Date1904}
	header, err := book.chooseSheet(file, opts)
	if err != nil {
		return nil, err
	}
	records, err := loadSheet(file, book.sheet, opts.Limits)
	if err != nil {
		return nil, err
	}
	return &Table{header: header, book: book, records: func(yield func(record, error) bool) {
		for _, rec := range records {
			if !yield(rec, nil) {
				return
			}
		}
	}}, nil
}

// unpack can trust the sizes an archive declares, because archive/zip fails
// on an entry that outgrows its own.
func unpack(src Source, limit int64) (*excelize.File, error) {
	if magic(src) == oleMagic {
		return nil, errors.New("the file is an old .xls workbook or has a password; save it as .xlsx or CSV, with no password")
	}
	archive, err := zip.NewReader(src, src.Size())
	if err != nil {
		return nil, damaged(err)
	}
	if !slices.ContainsFunc(archive.File, func(f *zip.File) bool { return strings.HasSuffix(f.Name, "workbook.xml") }) {
		return nil, errors.New("the file is a ZIP archive but not an XLSX workbook; unpack it, or save it as .xlsx or CSV")
	}
	if limit > 0 {
		left := uint64(limit)
		for _, entry := range archive.File {
			if entry.UncompressedSize64 > left {
				return nil, unpacksTooLarge(limit)
			}
			left -= entry.UncompressedSize64
		}
	}
	// Equal limits keep a bounded workbook out of temporary files.
	file, err := excelize.OpenReader(io.NewSectionReader(src, 0, src.Size()),
		excelize.Options{UnzipSizeLimit: limit, UnzipXMLSizeLimit: limit})
	if err != nil {
		if file != nil {
			err = errors.Join(err, file.Close())
		}
		return nil, damaged(err)
	}
	return file, nil
}

var zeroPadding = regexp.MustCompile(`^00+$`)

// dropDisplayFormats makes cells read as their values, not as the rounded or
// localised text on screen. Only zero padding stays: it is part of a code.
func dropDisplayFormats(file *excelize.File) {
	if file.Styles == nil || file.Styles.CellXfs == nil {
		return
	}
	padding := map[int]bool{}
	if file.Styles.NumFmts != nil {
		for _, format := range file.Styles.NumFmts.NumFmt {
			padding[format.NumFmtID] = zeroPadding.MatchString(format.FormatCode)
		}
	}
	// Not "General", which rounds to the width of a column.
	unformatted := -1
	for i := range file.Styles.CellXfs.Xf {
		if style := &file.Styles.CellXfs.Xf[i]; style.NumFmtID == nil || !padding[*style.NumFmtID] {
			style.NumFmtID = &unformatted
		}
	}
}

func (b *workbook) chooseSheet(file *excelize.File, opts Options) (record, error) {
	all := file.GetSheetList()
	sheets := slices.DeleteFunc(slices.Clone(all), func(name string) bool {
		if opts.Sheet != "" {
			return Fold(name) != Fold(opts.Sheet)
		}
		visible, err := file.GetSheetVisible(name)
		return err == nil && !visible
	})
	if len(sheets) == 0 && opts.Sheet != "" {
		return record{}, fmt.Errorf("the workbook has no sheet %q, only %q", opts.Sheet, all)
	}
	matcher := NewMatcher(opts.Columns)
	var best candidate
	for _, name := range sheets {
		found, err := matcher.findHeader(sheetRecords(file, name, opts.Limits.UnpackedBytes))
		if err != nil {
			return record{}, err
		}
		if found.matches > 0 {
			b.skipped = append(b.skipped, name)
		}
		if best.cells == nil || found.matches > best.matches {
			best, b.sheet = found, name
		}
	}
	if best.matches == 0 {
		return record{}, noHeader(best.record, opts.Columns)
	}
	b.skipped = slices.DeleteFunc(b.skipped, func(name string) bool { return name == b.sheet })
	return best.record, nil
}

// loadSheet stops early at a sheet far over the row limit; the exact count,
// which leaves out the title and header, is checked with the other formats'.
func loadSheet(file *excelize.File, sheet string, limits Limits) ([]record, error) {
	var records []record
	for rec, err := range sheetRecords(file, sheet, limits.UnpackedBytes) {
		if err != nil {
			return nil, err
		}
		if records = append(records, rec); limits.Rows > 0 && len(records) > limits.Rows+headerDepth {
			return nil, tooManyRows(limits.Rows)
		}
	}
	return records, nil
}

func sheetRecords(file *excelize.File, sheet string, limit int64) iter.Seq2[record, error] {
	return func(yield func(record, error) bool) {
		rows, err := file.Rows(sheet)
		if err != nil {
			yield(record{}, damaged(err))
			return
		}
		// Closing only repeats rows.Error or releases a file that was read.
		defer func() { _ = rows.Close() }()
		var size int64
		for number := 1; rows.Next(); number++ {
			cells, err := rows.Columns()
			if err != nil {
				yield(record{}, damaged(err))
				return
			}
			// One cell far to the right is a few bytes of XML but a long row.
			if size += int64(len(cells)) * cellCost; limit > 0 && size > limit {
				yield(record{}, unpacksTooLarge(limit))
				return
			}
			for i, cell := range cells {
				cells[i] = Tidy(cell)
			}
			if filled(cells) > 0 && !yield(record{number, cells}, nil) {
				return
			}
		}
		if err := rows.Error(); err != nil {
			yield(record{}, damaged(err))
		}
	}
}

func damaged(cause error) error {
	return fmt.Errorf("the workbook is damaged or incomplete: %w", cause)
}

func unpacksTooLarge(limit int64) error {
	return fmt.Errorf("%w: the workbook unpacks to more than %s", ErrTooLarge, byteSize(limit))
}
