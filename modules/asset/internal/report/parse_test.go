package report

import (
	"bytes"
	"encoding/json"
	"reflect"
	"strings"
	"testing"
)

// generic is v as encoding/json decodes it.
func generic(v *value) any {
	switch v.kind {
	case jsonObject:
		members := map[string]any{}
		for m := v.first; m != nil; m = m.next {
			members[string(m.key)] = generic(m)
		}
		return members
	case jsonArray:
		list := []any{}
		for _, e := range elements(v) {
			list = append(list, generic(e))
		}
		return list
	case jsonString:
		return string(v.text)
	case jsonNumber:
		return json.Number(v.text)
	case jsonNull:
		return nil
	default:
		return v.kind == jsonTrue
	}
}

// The parser agrees with the standard library on what is JSON and on what it says, apart from its own four refusals.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{
		sample, ``, ` `, `{}`, `[ ]`, `{ "" : [ ] }`, `[1,]`, `[,1]`, `{"a":1,}`, `{"a"}`, `{"a" 1}`, `{1:1}`, `[1}`, `{"a":1]`, `[1 2]`, `1 1`, "1\x00", "\f1",
		`-0`, `-`, `01`, `1.`, `.5`, `1e`, `1e+-2`, `-1.50E+02`, `+1`, `tru`, `truex`, `[true,false,null]`,
		`"`, `"\`, `"\x"`, `"\u12"`, `"\u+123"`, "\"\t\"", `"a\"\\\/\b\f\n\r\tb\u00e9\ud83d\ude9a"`, `"\ud83d\u0041"`, `"\ude9a"`, `"\u0000"`, "\"\xff\"",
		strings.Repeat("[", MaxDepth) + strings.Repeat("]", MaxDepth), "[" + strings.Repeat(`{"a":[0]},`, 1000) + "0]",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, sent string) {
		p := parsers.Get().(*parser)
		defer p.release()
		root, rejection := p.parse([]byte(sent))
		if rejection != nil {
			if json.Valid([]byte(sent)) && strings.Contains(rejection.String(), "not valid JSON") {
				t.Fatalf("%q is JSON, and was refused: %s", sent, rejection)
			}
			return
		}
		var compact bytes.Buffer
		if err := json.Compact(&compact, []byte(sent)); err != nil || !bytes.Equal(compact.Bytes(), p.compact()) {
			t.Fatalf("%q was minified to %q (%v)", sent, p.compact(), err)
		}
		var want any
		decoder := json.NewDecoder(&compact)
		decoder.UseNumber()
		if err := decoder.Decode(&want); err != nil || !reflect.DeepEqual(generic(root), want) {
			t.Fatalf("%q was read as %#v, want %#v (%v)", sent, generic(root), want, err)
		}
	})
}
