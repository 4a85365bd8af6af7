package tabular

import (
	"regexp"
	"strings"
)

// textFormula is how exporters stop Excel from dropping leading zeros.
var textFormula = regexp.MustCompile(`^="([^"]*)"$`)

// guard puts an apostrophe before text that a spreadsheet would run as a
// formula. Text that already looks guarded gets one too, so that unguard is
// its exact inverse.
func guard(text string) string {
	if formulaLike(Tidy(text)) {
		return "'" + Tidy(text)
	}
	return text
}

func unguard(cell string) string {
	if !formulaLike(cell) {
		return cell
	}
	if cell[0] == '=' {
		return textFormula.ReplaceAllString(cell, "$1")
	}
	return strings.TrimPrefix(cell, "'")
}

func formulaLike(text string) bool {
	text = strings.TrimLeft(text, "'")
	return text != "" && strings.IndexByte("=+-@", text[0]) >= 0
}
