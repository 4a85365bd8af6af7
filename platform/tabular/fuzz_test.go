package tabular

import (
	"errors"
	"math"
	"strings"
	"testing"
	"unicode/utf8"
)

func storable(text string) bool { return utf8.ValidString(text) && !strings.ContainsRune(text, 0) }

// A file that opens can be read to its end, in order, and holds only values that both databases can store.
func FuzzReadCSV(f *testing.F) {
	for _, file := range []string{
		"patente;peso m\xe1ximo;expires;lat\r\nAB1;1.234,5;31/12/2026 9:15 PM;-33,5\r\n\r\nAB2;N/A;4 may 2026;1e1",
		"sep=|\ntitle\nlicense plate|expires|x\n\"a\n\"\"b\"|46000.5|=\"007\"\n", "\xff\xfel\x00a\x00t\x00\n\x001\x00",
		"lat,maxWeight,expires\n1,\"1,234.50\",2026-05-04T09:15:00-04:00\n2,(3),20260504,x",
	} {
		f.Add(file)
	}
	f.Fuzz(func(t *testing.T, file string) {
		if _, err := Open(strings.NewReader(file), trucks); err != nil {
			return
		}
		last := 0
		for _, row := range rowsOf(t, file, trucks) {
			if row.Number() <= last || !storable(strings.Join(row.cells, " ")) {
				t.Fatalf("row %d follows row %d and holds %q", row.Number(), last, row.cells)
			}
			last = row.Number()
			for _, key := range []string{"weight", "latitude"} {
				if n, _, _ := row.Float(key); math.IsNaN(n) || math.IsInf(n, 0) {
					t.Fatalf("%q was read as %v", row.Text(key), n)
				}
			}
			if moment, present, _ := row.Date("expires"); present && (moment.Time.Year() < 1 || moment.Time.Year() > 9999) {
				t.Fatalf("%q was read as %v", row.Text("expires"), moment.Time)
			}
		}
	})
}

// What is exported imports unchanged, but for the space around a text and the form of its line ends.
func FuzzCSVRoundTrip(f *testing.F) {
	f.Add("=1+1", 1.234)
	f.Add("'-a,\"b\"\n;c", -25000.0)
	f.Add(` ="007"`, 1e-9)
	f.Fuzz(func(t *testing.T, text string, number float64) {
		if !storable(text) || strings.Contains(text, "\r") || math.IsNaN(number) || math.IsInf(number, 0) {
			return
		}
		var file strings.Builder
		writer := must(NewCSVWriter(&file, []string{"license plate", "maxWeight"}))
		if err := errors.Join(writer.Write(TextCell(text), NumberCell(number)), writer.Close()); err != nil {
			t.Fatal(err)
		}
		rows := rowsOf(t, file.String(), trucks)
		if len(rows) != 1 {
			t.Fatalf("%q has %d rows", file.String(), len(rows))
		}
		if weight, _, err := rows[0].Float("weight"); rows[0].Text("plate") != Tidy(text) || weight != number {
			t.Fatalf("%q was read as %q and %v (%v)", file.String(), rows[0].Text("plate"), weight, err)
		}
	})
}
