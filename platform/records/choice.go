package records

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	"modulith/platform/tabular"
)

// Flag is a yes or a no. Cleared, it is a no.
func Flag(field *bool) Value { return flagValue{field} }

type flagValue struct{ field *bool }

func (v flagValue) String() string        { return strconv.FormatBool(*v.field) }
func (flagValue) settle() error           { return nil }
func (v flagValue) json() json.RawMessage { return json.RawMessage(v.String()) }
func (flagValue) cellKind() tabular.Kind  { return tabular.Text }
func (v flagValue) cell() tabular.Cell    { return tabular.TextCell(v.String()) }

func (v flagValue) parse(text string) error {
	var known bool
	if *v.field, known = yesOrNo(text); !known && text != "" {
		return fmt.Errorf("%.40q is not true or false", text)
	}
	return nil
}

func (flagValue) readCell(row tabular.Row, column string) (string, error) {
	return choiceCell(row.Text(column)), nil
}

// choiceCell empties a cell that says "none".
func choiceCell(text string) string {
	if _, known := yesOrNo(text); !known && (strings.Trim(text, "-–—") == "" || bare(text) == "" && lettersAndDigits(text) != "") {
		return ""
	}
	return text
}

func yesOrNo(text string) (yes, known bool) {
	switch tabular.Fold(text) {
	case "true", "t", "yes", "y", "1", "1.0", "x", "✓", "✔", "si", "s", "verdadero", "v":
		return true, true
	case "false", "f", "no", "n", "0", "0.0", "falso":
		return false, true
	}
	return false, false
}

type statusValue struct{ field *Status }

func (v statusValue) String() string        { return string(*v.field) }
func (v statusValue) settle() error         { return v.parse(v.String()) }
func (v statusValue) json() json.RawMessage { return quoted(v.String()) }
func (statusValue) cellKind() tabular.Kind  { return tabular.Text }
func (v statusValue) cell() tabular.Cell    { return tabular.TextCell(v.String()) }

func (v statusValue) parse(text string) (err error) {
	if *v.field = ""; text != "" {
		*v.field, err = parseStatus(text)
	}
	return err
}

// readCell also takes a column headed "Active", which holds a yes or a no.
func (statusValue) readCell(row tabular.Row, column string) (string, error) {
	switch yes, known := yesOrNo(row.Text(column)); {
	case yes:
		return string(Active), nil
	case known:
		return string(Inactive), nil
	}
	return choiceCell(row.Text(column)), nil
}

func parseStatus(text string) (Status, error) {
	switch tabular.Fold(strings.TrimSpace(text)) {
	case "active", "activo", "activa", "vigente", "habilitado", "habilitada":
		return Active, nil
	case "inactive", "inactivo", "inactiva", "baja", "de baja", "deshabilitado", "deshabilitada":
		return Inactive, nil
	case "suspended", "suspendido", "suspendida":
		return Suspended, nil
	case "pending", "pendiente":
		return Pending, nil
	}
	return "", fmt.Errorf("%.40q is not ACTIVE, INACTIVE, SUSPENDED or PENDING", text)
}
