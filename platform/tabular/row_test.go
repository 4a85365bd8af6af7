package tabular

import (
	"slices"
	"strings"
	"testing"
	"time"
)

func TestNumbersAreSettledPerColumn(t *testing.T) {
	for _, c := range []struct {
		file    string
		decimal Decimal
		want    []float64
	}{
		{"1.234\n2,5", "", []float64{1234, 2.5}},
		{"1.234\n2.5", "", []float64{1.234, 2.5}},
		{"1,234\n1,234,567", "", []float64{1234, 1234567}},
		{"0,125\n1,250", "", []float64{0.125, 1.25}},
		{"1\u00a0234,5\n1'234.5\n−2\n(3)\n4-\n+5", "", []float64{1234.5, 1234.5, -2, -3, -4, 5}},
		{"25.000;-33,0472", "", []float64{25000}},
		{"25.000;-33.047", "", []float64{25}},
		{"25.000", DecimalComma, []float64{25000}},
		{"25.000", DecimalPoint, []float64{25}},
	} {
		opts := trucks
		opts.Decimal = c.decimal
		var got []float64
		for _, row := range rowsOf(t, "maxweight;lat\n"+c.file, opts) {
			value, _, err := row.Float("weight")
			if err != nil {
				t.Errorf("%q: %v", c.file, err)
			}
			got = append(got, value)
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%q: got %v, want %v", c.file, got, c.want)
		}
	}
}

func TestCellsThatAreNotNumbers(t *testing.T) {
	for cell, isError := range map[string]bool{
		"": false, "N/A": false, "NaN": false,
		"12 t": true, "Inf": true, "1e999": true, "0x10": true, "1,23,4": true, "#DIV/0!": true, ".": true,
	} {
		_, present, err := rowsOf(t, "patente;maxweight\nA;"+cell, trucks)[0].Float("weight")
		if present || (err != nil) != isError {
			t.Errorf("%q: present %v, error %v", cell, present, err)
		}
	}
}

func TestDates(t *testing.T) {
	const unreadable = "unreadable"
	for cell, want := range map[string]string{
		"2026-05-04":                    "2026-05-04",
		"2026/5/4 9:15":                 "2026-05-04 09:15:00",
		"2026-05-04T09:15:00.25-04:00":  "2026-05-04T09:15:00.25-04:00",
		"2026-05-04 09:15:00 +0530":     "2026-05-04T09:15:00+05:30",
		"2026-05-04 09:15:00 UTC":       "2026-05-04T09:15:00Z",
		"20260504T091500Z":              "2026-05-04T09:15:00Z",
		"20260504091500":                "2026-05-04 09:15:00",
		"14.05.26":                      "2026-05-14",
		"05/05/2026":                    "2026-05-05",
		"5/14/2026, 12:05:00\u202fAM":   "2026-05-14 00:05:00",
		"14-05-2026 1:05 p. m.":         "2026-05-14 13:05:00",
		"4 de agosto de 2026":           "2026-08-04",
		"04-Dec-26":                     "2026-12-04",
		"Mon, 04 May 2026 09:15:00 GMT": "2026-05-04T09:15:00Z",
		"May 4, 2026 9:15 PM":           "2026-05-04 21:15:00",
		"46146,3854166667":              "2026-05-04 09:15:00",
		"2026":                          unreadable,
		"2026-02-30":                    unreadable,
		"2026-05-04 25:00":              unreadable,
		"2026-05-04 09:15:00 CST":       unreadable,
		"1777886100":                    unreadable,
	} {
		moment, _, err := rowsOf(t, "expires;patente\n"+cell, trucks)[0].Date("expires")
		got := moment.Time.Format(time.DateOnly)
		switch {
		case err != nil:
			got = unreadable
		case moment.HasZone:
			got = moment.Time.Format(time.RFC3339Nano)
		case moment.HasClock:
			got = moment.Time.Format(time.DateTime)
		}
		if got != want {
			t.Errorf("%q: got %s, want %s", cell, got, want)
		}
	}
}

func TestDateOrderOption(t *testing.T) {
	for option, want := range map[string]string{"DMY": "2026-02-01", "month-first": "2026-01-02"} {
		opts := trucks
		if err := opts.DateOrder.UnmarshalText([]byte(option)); err != nil {
			t.Fatal(err)
		}
		if got := describe(t, "expires\n01/02/2026", opts); !strings.HasSuffix(got, want) {
			t.Errorf("%s: got %q, want %s", option, got, want)
		}
	}
}
