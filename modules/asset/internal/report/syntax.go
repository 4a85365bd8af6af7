package report

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/valyala/fastjson"
)

// minify appends src without the space between its tokens. It refuses whatever is not strict JSON,
// which the parser alone would let through, and text that not every database can hold.
func minify(dst, src []byte) ([]byte, *Rejection) {
	if !utf8.Valid(src) {
		return dst, invalid("body", "not valid UTF-8: send the report as UTF-8 text")
	}
	depth, copied := 0, 0
	for i := 0; i < len(src); i++ {
		switch src[i] {
		case ' ', '\t', '\r', '\n':
			dst = append(dst, src[copied:i]...)
			copied = i + 1
		case '{', '[':
			if depth++; depth > MaxDepth {
				return dst, overLimit("body", fmt.Sprintf("a report may be nested at most %d deep", MaxDepth))
			}
		case '}', ']':
			depth--
		case '"':
			var rejection *Rejection
			if i, rejection = checkString(src, i+1); rejection != nil {
				return dst, rejection
			}
		}
	}
	// Validation recurses, so it comes after the depth check.
	if fastjson.ValidateBytes(src) != nil {
		return dst, syntaxError(src)
	}
	return append(dst, src[copied:]...), nil
}

// checkString returns the index of the quote that closes the string whose text starts at i.
func checkString(src []byte, i int) (int, *Rejection) {
	for ; i < len(src); i++ {
		switch c := src[i]; {
		case c == '"':
			return i, nil
		case c < ' ':
			return i, syntaxError(src)
		case c == '\\':
			r, isUnicode := unicodeEscape(src[i:])
			switch {
			case !isUnicode && (i+1 == len(src) || bytes.IndexByte([]byte(`"\/bfnrt`), src[i+1]) < 0):
				return i, syntaxError(src)
			case !isUnicode:
				i++
			case r == 0:
				return i, invalid("body", `text may not hold the NUL character (\u0000)`)
			case utf16.IsSurrogate(r):
				low, _ := unicodeEscape(src[i+6:])
				if utf16.DecodeRune(r, low) == utf8.RuneError {
					return i, invalid("body", fmt.Sprintf(`not valid Unicode: \u%04x is half of a surrogate pair`, r))
				}
				i += 11
			}
		}
	}
	return i, syntaxError(src)
}

func unicodeEscape(text []byte) (rune, bool) {
	if len(text) < 6 || text[0] != '\\' || text[1] != 'u' {
		return 0, false
	}
	code, err := strconv.ParseUint(string(text[2:6]), 16, 16)
	return rune(code), err == nil
}

// syntaxError borrows the standard library's wording, which names the place and quotes no input.
func syntaxError(src []byte) *Rejection {
	var syntax *json.SyntaxError
	if errors.As(json.Unmarshal(src, new(json.RawMessage)), &syntax) {
		return invalid("body", fmt.Sprintf("not valid JSON at byte %d: %s", syntax.Offset, syntax))
	}
	return invalid("body", "not valid JSON")
}

// appendCanonical writes v so that key order, escapes and a fraction's trailing zeros make no
// difference. Digests are taken of this form, so changing it would make old reports look new.
func appendCanonical(dst []byte, v *fastjson.Value) []byte {
	switch v.Type() {
	case fastjson.TypeObject:
		return appendCanonicalObject(dst, v.GetObject())
	case fastjson.TypeArray:
		dst = append(dst, '[')
		for i, element := range v.GetArray() {
			if i > 0 {
				dst = append(dst, ',')
			}
			dst = appendCanonical(dst, element)
		}
		return append(dst, ']')
	case fastjson.TypeString:
		return appendString(dst, v.GetStringBytes())
	case fastjson.TypeNumber:
		return appendNumber(dst, v)
	default:
		return v.MarshalTo(dst)
	}
}

func appendCanonicalObject(dst []byte, object *fastjson.Object) []byte {
	type member struct {
		key   []byte
		value *fastjson.Value
	}
	members := make([]member, 0, 12)
	object.Visit(func(key []byte, value *fastjson.Value) { members = append(members, member{key, value}) })
	// Stable, because of two members with one name the last counts.
	slices.SortStableFunc(members, func(a, b member) int { return bytes.Compare(a.key, b.key) })
	dst = append(dst, '{')
	for i, m := range members {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = append(appendString(dst, m.key), ':')
		dst = appendCanonical(dst, m.value)
	}
	return append(dst, '}')
}

// appendNumber keeps the digits as sent: a 20-digit SIM number does not survive a float64.
func appendNumber(dst []byte, v *fastjson.Value) []byte {
	start := len(dst)
	dst = v.MarshalTo(dst)
	if digits := dst[start:]; digits[len(digits)-1] == '0' && bytes.IndexByte(digits, '.') >= 0 && !bytes.ContainsAny(digits, "eE") {
		return bytes.TrimSuffix(bytes.TrimRight(dst, "0"), []byte("."))
	}
	return dst
}

func appendString(dst, text []byte) []byte {
	const hex = "0123456789abcdef"
	dst = append(dst, '"')
	copied := 0
	for i, c := range text {
		if c < ' ' || c == '"' || c == '\\' {
			dst = append(append(dst, text[copied:i]...), '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
			copied = i + 1
		}
	}
	return append(append(dst, text[copied:]...), '"')
}
