package tabular

import (
	"archive/zip"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/xuri/excelize/v2"
)

// Cell is a value to write. The zero Cell is empty.
type Cell struct {
	text     string
	number   float64
	isNumber bool
}

// TextCell is text, which stays text even if it looks like a number or a formula.
func TextCell(text string) Cell { return Cell{text: text} }

// NumberCell is a number. One that is not finite leaves the cell empty.
func NumberCell(value float64) Cell {
	return Cell{number: value, isNumber: !math.IsNaN(value) && !math.IsInf(value, 0)}
}

// OptionalCell is a number, or empty if there is none.
func OptionalCell(value *float64) Cell {
	if value == nil {
		return Cell{}
	}
	return NumberCell(*value)
}

// Writer writes a table row by row. The file is complete after Close, which
// must be called even after an error and does not close the destination.
type Writer interface {
	Write(row ...Cell) error
	Close() error
}

func headerCells(header []string) []Cell {
	cells := make([]Cell, len(header))
	for i, name := range header {
		cells[i] = TextCell(name)
	}
	return cells
}

// NewWriter starts a table in the format "csv" or "xlsx". name is what a workbook calls its sheet.
func NewWriter(w io.Writer, format, name string, header []string) (Writer, error) {
	if format == "xlsx" {
		return NewXLSXWriter(w, name, header)
	}
	return NewCSVWriter(w, header)
}

type csvWriter struct {
	out *csv.Writer
}

// NewCSVWriter starts a CSV file with the byte-order mark that Excel needs to
// recognise UTF-8.
func NewCSVWriter(w io.Writer, header []string) (Writer, error) {
	if _, err := io.WriteString(w, "\ufeff"); err != nil {
		return nil, err
	}
	writer := csvWriter{csv.NewWriter(w)}
	writer.out.UseCRLF = true
	return writer, writer.Write(headerCells(header)...)
}

func (w csvWriter) Write(row ...Cell) error {
	cells := make([]string, len(row))
	for i, cell := range row {
		if !cell.isNumber {
			cells[i] = guard(cell.text)
			continue
		}
		cells[i] = strconv.FormatFloat(cell.number, 'f', -1, 64)
		if decimalShown(cells[i], Number) == eitherWay {
			cells[i] += "0" // 1.2340 cannot be taken for a thousand and more
		}
	}
	return w.out.Write(cells)
}

func (w csvWriter) Close() error {
	w.out.Flush()
	return w.out.Error()
}

type xlsxWriter struct {
	out       io.Writer
	file      *excelize.File
	sheet     *excelize.StreamWriter
	textStyle int
	name      string
	header    []string
	rows      int
}

// NewXLSXWriter starts a workbook, which gains a sheet whenever one is full. Rows spill
// to a temporary file as they grow, and reach w on Close, since an archive is packed last.
func NewXLSXWriter(w io.Writer, sheet string, header []string) (Writer, error) {
	writer := &xlsxWriter{out: w, file: excelize.NewFile(), name: sheet, header: header}
	if err := writer.start(); err != nil {
		return nil, errors.Join(fmt.Errorf("start the workbook: %w", err), writer.file.Close())
	}
	return writer, nil
}

func (w *xlsxWriter) start() (err error) {
	if err := w.file.SetSheetName(w.file.GetSheetName(0), w.name); err != nil {
		return err
	}
	// The text format keeps a cell text after someone edits it.
	const textFormat = 49
	if w.textStyle, err = w.file.NewStyle(&excelize.Style{NumFmt: textFormat}); err != nil {
		return err
	}
	return w.startSheet(w.name)
}

func (w *xlsxWriter) startSheet(name string) (err error) {
	if w.sheet, err = w.file.NewStreamWriter(name); err != nil {
		return err
	}
	if err := w.sheet.SetColWidth(1, max(len(w.header), 1), 18); err != nil {
		return err
	}
	w.rows = 0
	return w.Write(headerCells(w.header)...)
}

func (w *xlsxWriter) nextSheet() error {
	name := fmt.Sprintf("%s %d", w.name, w.file.SheetCount+1)
	if err := w.sheet.Flush(); err != nil {
		return err
	}
	if _, err := w.file.NewSheet(name); err != nil {
		return err
	}
	return w.startSheet(name)
}

func (w *xlsxWriter) Write(row ...Cell) error {
	if w.rows == excelize.TotalRows {
		if err := w.nextSheet(); err != nil {
			return err
		}
	}
	values := make([]any, len(row))
	for i, cell := range row {
		switch {
		case cell.isNumber:
			values[i] = cell.number
		case cell.text != "":
			values[i] = excelize.Cell{StyleID: w.textStyle, Value: cell.text}
		}
	}
	w.rows++
	return w.sheet.SetRow("A"+strconv.Itoa(w.rows), values)
}

func (w *xlsxWriter) Close() error {
	err := w.sheet.Flush()
	if err == nil {
		// Left to itself, the library would pack the whole archive in memory first.
		w.file.SetZipWriter(func(io.Writer) excelize.ZipWriter { return zip.NewWriter(w.out) })
		err = w.file.Write(io.Discard)
	}
	return errors.Join(err, w.file.Close())
}
