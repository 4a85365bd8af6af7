package tabular

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// plainLetters covers the Latin letters that Unicode does not decompose.
var plainLetters = strings.NewReplacer("ß", "ss", "æ", "ae", "œ", "oe", "ø", "o", "ł", "l", "đ", "d", "ı", "i")

// Fold returns text in lower case and without accents, for comparing and
// searching: "Muñoz" and "MUNOZ" fold to the same.
func Fold(text string) string {
	return plainLetters.Replace(strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Mn, r) {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFKD.String(text)))
}

// squeeze reduces a header to its folded letters and digits. One that has
// none, such as "#", stays as it is.
func squeeze(name string) string {
	squeezed := strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return r
		}
		return -1
	}, Fold(name))
	if squeezed == "" {
		return name
	}
	return squeezed
}

// Tidy removes the invisible characters that pasting leaves around a value,
// and composes accents so that equal-looking cells are equal.
func Tidy(cell string) string {
	return norm.NFC.String(strings.TrimFunc(cell, func(r rune) bool {
		return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' || r == '\u200e' || r == '\u200f' || r == '\x1a'
	}))
}
