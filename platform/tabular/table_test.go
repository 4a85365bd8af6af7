package tabular

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

var trucks = Options{
	Columns: []Column{
		{Key: "plate", Names: []string{"license plate", "patente"}},
		{Key: "weight", Names: []string{"maxWeight", "peso máximo"}, Kind: Number},
		{Key: "expires", Names: []string{"expires"}, Kind: Date},
		{Key: "latitude", Names: []string{"lat"}, Kind: SmallNumber},
	},
	DecimalHint:   "set decimal",
	DateOrderHint: "set dateOrder",
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func rowsOf(t *testing.T, file string, opts Options) []Row {
	t.Helper()
	table, err := Open(strings.NewReader(file), opts)
	if err != nil {
		t.Fatal(err)
	}
	var rows []Row
	for row, err := range table.Rows() {
		if err != nil {
			t.Fatal(err)
		}
		rows = append(rows, row)
	}
	if len(rows) != table.Len() {
		t.Errorf("Len() = %d for %d rows", table.Len(), len(rows))
	}
	return rows
}

// describe gives each truck as "row plate weight expiry".
func describe(t *testing.T, file string, opts Options) string {
	t.Helper()
	var lines []string
	for _, row := range rowsOf(t, file, opts) {
		weight, _, weightErr := row.Float("weight")
		expires, _, dateErr := row.Date("expires")
		if err := errors.Join(row.Err(), weightErr, dateErr); err != nil {
			t.Fatal(err)
		}
		lines = append(lines, fmt.Sprint(row.Number(), " ", row.Text("plate"), " ", weight, " ", expires.Time.Format(time.DateOnly)))
	}
	return strings.Join(lines, "; ")
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const clean = "license_plate,max_weight,expires\nÑU01,1250.5,2026-05-14\n007,900,2026-02-01\n"
	const want = "2 ÑU01 1250.5 2026-05-14; 3 007 900 2026-02-01"
	in := func(e encoding.Encoding) string { return must(e.NewEncoder().String(clean)) }
	for name, file := range map[string]string{
		"clean":              clean,
		"UTF-8 mark":         "\ufeff" + clean,
		"UTF-16LE":           in(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16BE":           in(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"UTF-16LE, no mark":  in(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		"UTF-16BE, no mark":  in(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		"Windows-1252":       in(charmap.Windows1252),
		"padded, 1252":       strings.Replace(in(charmap.Windows1252), "007", "007\xa0\xa0\xa0\xa0\xa0\xa0", 1),
		"mixed encodings":    strings.NewReplacer("max_weight", "peso máximo", "Ñ", "\xd1").Replace(clean),
		"decomposed accents": strings.Replace(clean, "Ñ", "N\u0303", 1),
		"CRLF":               strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":                 strings.ReplaceAll(clean, "\n", "\r"),
		"tabs":               strings.ReplaceAll(clean, ",", "\t"),
		"sep line":           "sep=;\r\n" + strings.ReplaceAll(clean, ",", ";"),
		"spaces":             strings.ReplaceAll(clean, ",", " , "),
		"text formula":       strings.Replace(clean, "007", `="007"`, 1),
		"joined files":       clean + "\ufefflicense_plate,max_weight,expires\n",
		"Chilean Excel":      "PATENTE;Peso Maximo;Expires\nÑU01;1.250,5;14-05-2026\n007;900;01-02-2026\n;;\n",
		"American Excel":     "License Plate,Max Weight,Expires\nÑU01,\"1,250.50\",5/14/26\n007,900,2/1/26",
		"serials":            "patente,maxweight,expires\nÑU01,1.2505E3,46156\n007,900,46054\n",
	} {
		t.Run(name, func(t *testing.T) {
			if got := describe(t, file, trucks); got != want {
				t.Errorf("got %q, want %q", got, want)
			}
		})
	}
}

func TestRowsAreNumberedAsASpreadsheetShowsThem(t *testing.T) {
	file := "Fleet, by plate, May\nPatente:;all\n\npatente;maxweight;note\nA;1;\"two\nlines\"\n\n;;\nB;2;20\" wheels\n"
	if got, want := describe(t, file, trucks), "5 A 1 0001-01-01; 8 B 2 0001-01-01"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestUnknownColumns(t *testing.T) {
	const file = ",patente,Colour,License Plate,,\n0,x,red,A,,\n"
	if got, want := must(Open(strings.NewReader(file), trucks)).Unknown(), []string{"column A", "patente", "Colour"}; !slices.Equal(got, want) {
		t.Errorf("Unknown() = %q, want %q", got, want)
	}
	if got := rowsOf(t, file, trucks)[0].Text("plate"); got != "A" {
		t.Errorf("plate = %q, want the column with the preferred name", got)
	}
}

func TestShiftedRowIsAnErrorAndSettlesNothing(t *testing.T) {
	rows := rowsOf(t, "patente,maxweight\nA,1.250,5\nB,2,,\n", trucks)
	if err := rows[0].Err(); err == nil || !strings.Contains(err.Error(), "3 cells but the header has 2") {
		t.Errorf("row with an extra value: %v", err)
	}
	if err := rows[1].Err(); err != nil {
		t.Errorf("row with trailing separators: %v", err)
	}
}

func TestUnreadableFiles(t *testing.T) {
	for _, c := range []struct{ file, want string }{
		{"", "the file is empty"},
		{"\n,,\n", "the file is empty"},
		{"a,b\n1,2\n", `no header row found: expected names such as "license plate"`},
		{"patente,Note,NOTE\n", `row 1: the header "NOTE" is repeated, in column B and column C`},
		{"patente\nA\nB\x00\n", "line 3 has a NUL byte"},
		{"patente,note\nA,\"open\nB,x\nC,\"y\"\n", "row 2: a cell starts with a quotation mark"},
		{"patente\n\xcc\xee\xf1\xea\xe2\xe0\n", "line 2 is not text in UTF-8, UTF-16 or Windows-1252"},
		{"patente;maxweight\nA;25.000\n", `column "maxweight": "25.000" in row 2 may have a decimal mark or a thousands separator; set decimal`},
		{"maxweight;patente\n1,5\n2.5\n1,234\n", `"1,234" in row 4 may have`},
		{"expires\n01/02/2026\n", `column "expires": "01/02/2026" in row 2 may have the day or the month first; set dateOrder`},
		{"expires\n13/02/2026\n02/13/2026\n", `"13/02/2026" in row 2 has the day first but "02/13/2026" in row 3 has the month first`},
		{"\xd0\xcf\x11\xe0\xa1\xb1", "old .xls"},
		{"PK\x03\x04cut short", "damaged or incomplete"},
		{"\x1f\x8b\x08", "gzip"},
	} {
		if _, err := Open(strings.NewReader(c.file), trucks); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: got %v, want %q", c.file, err, c.want)
		}
	}
}

func TestLimits(t *testing.T) {
	const file = "title\npatente\nA\n\nB\n"
	for limits, tooLarge := range map[Limits]bool{
		{Rows: 2}: false, {Rows: 1}: true, {Bytes: int64(len(file))}: false, {Bytes: int64(len(file)) - 1}: true,
	} {
		opts := trucks
		opts.Limits = limits
		if _, err := Open(strings.NewReader(file), opts); errors.Is(err, ErrTooLarge) != tooLarge {
			t.Errorf("%+v: got %v", limits, err)
		}
	}
}

func TestFold(t *testing.T) {
	for text, want := range map[string]string{"MUÑOZ Peña": "munoz pena", "Jose\u0301": "jose", "Straße Łódź": "strasse lodz", "МОСКВА": "москва"} {
		if got := Fold(text); got != want {
			t.Errorf("Fold(%q) = %q, want %q", text, got, want)
		}
	}
}
