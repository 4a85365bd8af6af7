package report

import (
	"bytes"
	"errors"
	"math"
	"strconv"

	"github.com/valyala/fastjson"

	"modulith/platform/instant"
)

// field returns an object's member, or nil if v is no object or the member is absent or null.
// Of two members with one name the last counts, as in most JSON readers.
func field(v *fastjson.Value, name string) *fastjson.Value {
	var found *fastjson.Value
	v.GetObject().Visit(func(key []byte, value *fastjson.Value) {
		if string(key) == name {
			found = value
		}
	})
	if is(found, fastjson.TypeNull) {
		return nil
	}
	return found
}

// filled is field for values that a device with nothing to say sends as empty text.
func filled(v *fastjson.Value, name string) *fastjson.Value {
	found := field(v, name)
	if is(found, fastjson.TypeString) && len(trimmed(found)) == 0 {
		return nil
	}
	return found
}

func is(v *fastjson.Value, t fastjson.Type) bool { return v != nil && v.Type() == t }

func trimmed(v *fastjson.Value) []byte { return bytes.TrimSpace(v.GetStringBytes()) }

// number reads a finite decimal number, sent as a number or as text.
func number(v *fastjson.Value) (float64, bool) {
	var digits []byte
	switch {
	case is(v, fastjson.TypeNumber):
		digits = v.MarshalTo(make([]byte, 0, 32))
	case is(v, fastjson.TypeString):
		// ParseFloat would also take Go's hexadecimal and underscore forms.
		if digits = trimmed(v); bytes.ContainsAny(digits, "xX_") {
			return 0, false
		}
	}
	n, err := strconv.ParseFloat(string(digits), 64)
	if err != nil || math.IsNaN(n) || math.IsInf(n, 0) {
		return 0, false
	}
	if n == 0 {
		return 0, true // never minus zero
	}
	return n, true
}

// boolean reads true, false, 1 or 0, each also as text.
func boolean(v *fastjson.Value) (value, ok bool) {
	switch text := trimmed(v); {
	case is(v, fastjson.TypeTrue), bytes.EqualFold(text, []byte("true")):
		return true, true
	case is(v, fastjson.TypeFalse), bytes.EqualFold(text, []byte("false")):
		return false, true
	}
	n, ok := number(v)
	return n == 1, ok && (n == 0 || n == 1)
}

var errNotATime = errors.New("must be text like 2026-05-04T09:15:00-04:00, or seconds or milliseconds since 1970")

// unixMilli reads a time sent as text or as an epoch number.
func unixMilli(v *fastjson.Value) (int64, error) {
	var text []byte
	switch v.Type() {
	case fastjson.TypeString:
		text = v.GetStringBytes()
	case fastjson.TypeNumber:
		// Some encoders write every large number with an exponent.
		if text = v.MarshalTo(nil); bytes.ContainsAny(text, "eE") {
			n, ok := number(v)
			if !ok {
				return 0, errNotATime
			}
			text = strconv.AppendFloat(nil, n, 'f', -1, 64)
		}
	default:
		return 0, errNotATime
	}
	t, err := instant.Parse(string(text))
	return t.UnixMilli(), err
}
