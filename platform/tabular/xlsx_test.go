package tabular

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
)

func workbookOf(t *testing.T, fill func(*excelize.File) error) string {
	t.Helper()
	file := excelize.NewFile()
	var out strings.Builder
	if err := errors.Join(fill(file), file.Write(&out), file.Close()); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestWorkbookCellsAreReadByValue(t *testing.T) {
	for date1904, serial := range map[bool]int{false: 46156, true: 46156 - 1462} {
		file := workbookOf(t, func(f *excelize.File) error {
			style := func(cell, format string) error {
				return f.SetCellStyle("Sheet1", cell, cell, must(f.NewStyle(&excelize.Style{CustomNumFmt: &format})))
			}
			return errors.Join(
				f.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &date1904}),
				f.SetCellStr("Sheet1", "A1", "Fleet"),
				f.SetSheetRow("Sheet1", "B3", &[]string{"Patente", "Max weight", "Expires"}),
				f.SetSheetRow("Sheet1", "B5", &[]float64{7, 1.234, float64(serial)}),
				style("B5", "0000"), style("C5", `#,##0 "kg"`), style("D5", "dd/mm"),
				f.SetSheetRow("Sheet1", "B6", &[]string{"008", "1.250,5", "14/05/2026"}),
			)
		})
		if got, want := describe(t, file, trucks), "5 0007 1.234 2026-05-14; 6 008 1250.5 2026-05-14"; got != want {
			t.Errorf("1904 %v: got %q, want %q", date1904, got, want)
		}
	}
}

func TestSheetChoice(t *testing.T) {
	file := workbookOf(t, func(f *excelize.File) error {
		err := f.SetCellStr("Sheet1", "A1", "Read me first")
		for _, sheet := range []string{"Hidden", "North", "South"} {
			must(f.NewSheet(sheet))
			err = errors.Join(err, f.SetSheetCol(sheet, "A1", &[]string{"patente", sheet}))
		}
		return errors.Join(err, f.SetSheetVisible("Hidden", false))
	})
	if read, skipped := must(Open(strings.NewReader(file), trucks)).Sheets(); read != "North" || !slices.Equal(skipped, []string{"South"}) {
		t.Errorf("read %q and skipped %q", read, skipped)
	}
	opts := trucks
	opts.Sheet = "south"
	if got := rowsOf(t, file, opts)[0].Text("plate"); got != "South" {
		t.Errorf("read %q, want the named sheet", got)
	}
}

func TestWorkbookLimits(t *testing.T) {
	column := func(top, cell string) string {
		return workbookOf(t, func(f *excelize.File) error {
			return errors.Join(f.SetCellStr("Sheet1", "A1", "patente"), f.SetSheetCol("Sheet1", top, new(slices.Repeat([]string{cell}, 200))))
		})
	}
	for name, c := range map[string]struct {
		file   string
		limits Limits
	}{
		"rows":          {column("A2", "A"), Limits{Rows: 100}},
		"unpacked size": {column("A2", strings.Repeat("A", 30_000)), Limits{UnpackedBytes: 30_000}},
		"distant cells": {column("XFD2", "A"), Limits{UnpackedBytes: 1 << 20}},
	} {
		opts := trucks
		opts.Limits = c.limits
		if _, err := Open(strings.NewReader(c.file), opts); !errors.Is(err, ErrTooLarge) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
