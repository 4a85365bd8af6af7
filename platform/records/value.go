package records

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/mail"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"modulith/platform/tabular"
)

// Value points to a field of one record, and knows the rules and spellings of its type.
type Value interface {
	// String is the value as plain text, and empty when there is none.
	fmt.Stringer
	// parse takes what String gives. It never writes through a pointer that a copy of the record shares.
	parse(text string) error
	// settle tidies the value and says what is wrong with it.
	settle() error
	json() json.RawMessage

	cellKind() tabular.Kind
	// readCell returns a spreadsheet's cell in the form that parse takes.
	readCell(row tabular.Row, column string) (string, error)
	cell() tabular.Cell
}

const maxTextLength = 200

// Text is one line of text.
func Text(field *string) Value { return textValue{field} }

type textValue struct{ field *string }

func (v textValue) String() string          { return *v.field }
func (v textValue) parse(text string) error { *v.field = text; return nil }
func (v textValue) json() json.RawMessage   { return quoted(*v.field) }
func (textValue) cellKind() tabular.Kind    { return tabular.Text }
func (v textValue) cell() tabular.Cell      { return tabular.TextCell(*v.field) }

var lineBreaks = strings.NewReplacer("\r\n", " ", "\r", " ", "\n", " ", "\t", " ", "\u00a0", " ")

// settle leaves only text that a file can carry, so that an export imports back unchanged.
func (v textValue) settle() error {
	*v.field = tabular.Tidy(lineBreaks.Replace(*v.field))
	if utf8.RuneCountInString(*v.field) > maxTextLength {
		return fmt.Errorf("must be at most %d characters", maxTextLength)
	}
	if strings.ContainsFunc(*v.field, func(r rune) bool { return unicode.IsControl(r) || r == 0xfffe || r == 0xffff }) {
		return errors.New("must not hold control characters")
	}
	return nil
}

// rounded is what a spreadsheet leaves of a long code or phone number that it took for a quantity.
var rounded = regexp.MustCompile(`^\d([.,]\d+)?E\+\d\d$`)

func (v textValue) readCell(row tabular.Row, column string) (string, error) {
	text := row.Text(column)
	if text != *v.field && rounded.MatchString(text) {
		return "", fmt.Errorf("%q has lost its digits; format the column as text and enter it again", text)
	}
	return text, nil
}

// Email is an address with no display name.
func Email(field *string) Value { return emailValue{textValue{field}} }

type emailValue struct{ textValue }

func (v emailValue) settle() error {
	if err := v.textValue.settle(); err != nil || *v.field == "" {
		return err
	}
	if address, err := mail.ParseAddress(*v.field); err != nil || address.Address != *v.field {
		return fmt.Errorf("%q is not an address such as ana@example.com", *v.field)
	}
	return nil
}

func (v emailValue) readCell(row tabular.Row, column string) (string, error) {
	if text := row.Text(column); bare(text) != "" {
		return text, nil
	}
	return "", nil
}

// Number is an optional number from low to high.
func Number[N int | float64](field **N, low, high N) Value { return numberValue[N]{field, low, high} }

type numberValue[N int | float64] struct {
	field     **N
	low, high N
}

func (v numberValue[N]) String() string {
	if *v.field == nil {
		return ""
	}
	return decimal(float64(**v.field))
}

func (v numberValue[N]) parse(text string) error {
	if *v.field = nil; text == "" {
		return nil
	}
	n, err := strconv.ParseFloat(text, 64)
	switch {
	case err != nil:
		return fmt.Errorf("%.40q is not a number", text)
	case !v.holds(n):
		return v.outOfRange()
	case float64(N(n)) != n:
		return errors.New("must be a whole number")
	}
	// Rounded in whole millionths: a formula's binary noise, or a negative zero, would count as a change.
	*v.field = new(N(float64(int64(math.Round(n*1e6))) / 1e6))
	return nil
}

func (v numberValue[N]) settle() error {
	if *v.field != nil && !v.holds(float64(**v.field)) {
		return v.outOfRange()
	}
	return nil
}

func (v numberValue[N]) holds(n float64) bool { return n >= float64(v.low) && n <= float64(v.high) }

func (v numberValue[N]) outOfRange() error {
	return fmt.Errorf("must be from %s to %s", decimal(float64(v.low)), decimal(float64(v.high)))
}

func (v numberValue[N]) json() json.RawMessage {
	if *v.field == nil {
		return null
	}
	return json.RawMessage(v.String())
}

func (v numberValue[N]) cellKind() tabular.Kind {
	if v.high < 1000 {
		return tabular.SmallNumber
	}
	return tabular.Number
}

func (numberValue[N]) readCell(row tabular.Row, column string) (string, error) {
	n, present, err := row.Float(column)
	if !present {
		return "", err
	}
	return decimal(n), nil
}

func (v numberValue[N]) cell() tabular.Cell {
	if *v.field == nil {
		return tabular.Cell{}
	}
	return tabular.NumberCell(float64(**v.field))
}

func decimal(n float64) string { return strconv.FormatFloat(n, 'f', -1, 64) }

// Day is an optional date.
func Day(field **Date) Value { return dayValue{field} }

type dayValue struct{ field **Date }

func (v dayValue) String() string {
	if *v.field == nil {
		return ""
	}
	return string(**v.field)
}

func (v dayValue) parse(text string) error {
	if *v.field = nil; text == "" {
		return nil
	}
	for _, layout := range []string{time.DateOnly, time.RFC3339, "2006-01-02T15:04:05"} {
		if t, err := time.Parse(layout, text); err == nil && t.Year() >= 1900 {
			*v.field = new(DateOf(t))
			return nil
		}
	}
	return fmt.Errorf("%.40q is not a date such as 2026-05-04, in 1900 or later", text)
}

func (v dayValue) settle() error        { return v.parse(v.String()) }
func (dayValue) cellKind() tabular.Kind { return tabular.Date }
func (v dayValue) cell() tabular.Cell   { return tabular.TextCell(v.String()) }

func (v dayValue) json() json.RawMessage {
	if *v.field == nil {
		return null
	}
	return quoted(v.String())
}

func (dayValue) readCell(row tabular.Row, column string) (string, error) {
	moment, present, err := row.Date(column)
	if !present {
		return "", err
	}
	return string(DateOf(moment.Time)), nil
}

var null = json.RawMessage("null")

func quoted(text string) json.RawMessage {
	encoded, _ := json.Marshal(text) // a string always encodes
	return encoded
}
