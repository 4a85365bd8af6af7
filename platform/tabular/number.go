package tabular

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"
)

// Decimal is the mark between a number's whole part and its fraction.
type Decimal string

// The decimal marks. The other of the two may separate thousands.
const (
	DecimalPoint Decimal = "point"
	DecimalComma Decimal = "comma"
)

// UnmarshalText reads the value of a flag or a query parameter.
func (d *Decimal) UnmarshalText(text []byte) error {
	switch Fold(string(text)) {
	case "":
		*d = ""
	case "point", "dot", ".":
		*d = DecimalPoint
	case "comma", ",":
		*d = DecimalComma
	default:
		return fmt.Errorf("%q is not a decimal mark; use point or comma", text)
	}
	return nil
}

// decimalShown tries a cell both ways: 1,5 and 1.234,5 can only have a
// decimal comma, while 1,234 could have either mark.
func decimalShown(cell string, kind Kind) reading {
	if !strings.ContainsAny(cell, ".,") {
		return showsNothing
	}
	_, point := parseNumber(cell, DecimalPoint, kind == Number)
	_, comma := parseNumber(cell, DecimalComma, kind == Number)
	return readingOf(point, comma)
}

// parseEither reads a number in whichever way it is valid, the point first.
func parseEither(cell string, grouped bool) (float64, bool) {
	if value, ok := parseNumber(cell, DecimalPoint, grouped); ok {
		return value, true
	}
	return parseNumber(cell, DecimalComma, grouped)
}

func parseNumber(cell string, decimal Decimal, grouped bool) (float64, bool) {
	mark, thousands := ".", ","
	if decimal == DecimalComma {
		mark, thousands = ",", "."
	}
	sign, rest := cutSign(cell)
	exponent := ""
	if i := strings.IndexAny(rest, "eE"); i >= 0 {
		rest, exponent = rest[:i], rest[i:]
		grouped = false
	}
	whole, fraction, _ := strings.Cut(rest, mark)
	if grouped && !allDigits(whole) {
		whole = ungroup(whole, thousands+" '’\u00a0\u202f\u2009")
	}
	if !allDigits(whole) || !allDigits(fraction) || whole+fraction == "" {
		return 0, false
	}
	value, err := strconv.ParseFloat(sign+whole+"."+fraction+exponent, 64)
	return value, err == nil
}

// cutSign also reads the accountants' negatives, (5) and 5-.
func cutSign(cell string) (sign, rest string) {
	if strings.HasPrefix(cell, "(") && strings.HasSuffix(cell, ")") {
		return "-", cell[1 : len(cell)-1]
	}
	if rest, ok := strings.CutSuffix(cell, "-"); ok {
		return "-", rest
	}
	for _, minus := range []string{"-", "−", "–"} {
		if rest, ok := strings.CutPrefix(cell, minus); ok {
			return "-", rest
		}
	}
	return "", strings.TrimPrefix(cell, "+")
}

// ungroup removes thousands separators if they stand where thousands do, and
// otherwise returns whole unchanged.
func ungroup(whole, separators string) string {
	i := strings.IndexAny(whole, separators)
	if i < 1 || i > 3 || whole[0] == '0' {
		return whole
	}
	separator, _ := utf8.DecodeRuneInString(whole[i:])
	groups := strings.Split(whole, string(separator))
	for _, group := range groups[1:] {
		if len(group) != 3 {
			return whole
		}
	}
	return strings.Join(groups, "")
}

func allDigits(text string) bool {
	for i := range len(text) {
		if text[i] < '0' || text[i] > '9' {
			return false
		}
	}
	return true
}
