package tabular

import (
	"errors"
	"io"
	"strings"
	"testing"
	"time"
)

func TestWrittenFilesReadBackUnchanged(t *testing.T) {
	header := []string{"license plate", "maxWeight", "expires"}
	texts := []string{"=1+1", `="007"`, "+56 9 1234", "-", "@home", "'=x", "''-x", "'quoted", "007", "1.50", "a,\"b\"\nc;d", "Ñuñoa <&> 🚚"}
	day := time.Date(2026, 2, 1, 0, 0, 0, 0, time.UTC)
	for format, start := range map[string]func(io.Writer) (Writer, error){
		"CSV":  func(w io.Writer) (Writer, error) { return NewCSVWriter(w, header) },
		"XLSX": func(w io.Writer) (Writer, error) { return NewXLSXWriter(w, "Trucks", header) },
	} {
		for _, number := range []float64{1.234, -12.5, 25000, 0.000012} {
			var file strings.Builder
			writer := must(start(&file))
			var err error
			for _, text := range texts {
				err = errors.Join(err, writer.Write(TextCell(text), NumberCell(number), TextCell(day.Format(time.DateOnly))))
			}
			if err := errors.Join(err, writer.Close()); err != nil {
				t.Fatal(err)
			}
			rows := rowsOf(t, file.String(), trucks)
			if len(rows) != len(texts) {
				t.Fatalf("%s: %d rows, want %d", format, len(rows), len(texts))
			}
			for i, row := range rows {
				weight, _, _ := row.Float("weight")
				expires, _, _ := row.Date("expires")
				if row.Text("plate") != texts[i] || weight != number || !expires.Time.Equal(day) {
					t.Errorf("%s: wrote %q and %v, read %q, %v, %v", format, texts[i], number, row.Text("plate"), weight, expires.Time)
				}
			}
		}
	}
}

func TestCSVDisarmsFormulasButNotNumbers(t *testing.T) {
	var file strings.Builder
	writer := must(NewCSVWriter(&file, []string{"@a"}))
	if err := errors.Join(writer.Write(TextCell("=1"), TextCell("\t+1"), TextCell("-1"), NumberCell(-1), Cell{}), writer.Close()); err != nil {
		t.Fatal(err)
	}
	if want := "\ufeff'@a\r\n'=1,'+1,'-1,-1,\r\n"; file.String() != want {
		t.Errorf("got %q, want %q", file.String(), want)
	}
}
