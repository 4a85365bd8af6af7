package report

import (
	"bytes"
	"encoding/json"
	"slices"
	"testing"
)

// Split cuts a sound array where encoding/json does, and drops nothing but separators from any batch.
func FuzzSplit(f *testing.F) {
	for _, batch := range []string{sample, `[{"a":"],\""}, [1,{}] ,2]`, "\ufeff{}\r\n\r\n{", "{}\r{}", "[1]\n{}", `[{},,]`, `[}]`, `["\`} {
		f.Add([]byte(batch))
	}
	content := func(text []byte) []byte {
		return slices.DeleteFunc(bytes.Clone(text), func(c byte) bool { return c <= ' ' || c > '~' || c == ',' || c == '[' || c == ']' })
	}
	f.Fuzz(func(t *testing.T, batch []byte) {
		reports, rejection := Split(batch)
		var want []json.RawMessage
		if json.Unmarshal(batch, &want) == nil && want != nil && len(want) <= MaxBatchReports {
			same := func(a []byte, b json.RawMessage) bool { return bytes.Equal(a, b) }
			if rejection != nil || !slices.EqualFunc(reports, want, same) {
				t.Fatalf("got %q (%v), want %q", reports, rejection, want)
			}
		}
		if rejection == nil && (len(reports) > MaxBatchReports || !bytes.Equal(content(bytes.Join(reports, nil)), content(batch))) {
			t.Fatalf("%q is not all of the batch", reports)
		}
	})
}
