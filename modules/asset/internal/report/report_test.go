package report

import (
	"bytes"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
)

var now = time.Date(2026, 5, 4, 13, 20, 0, 0, time.UTC)

const sample = `{"asset_id":"KX4471","timestamp":"2026-05-04T09:15:00-04:00",
 "gps":{"latitude":-33.0472,"longitude":-71.6127,"altitude":41,"speed":52.5,"heading":270,"satellites":11},
 "sensors":{"engine_status":true,"odometer":80412.3},
 "metrics":{"schema":"miot.metrics@1.0","seq":7,"items":[{"k":"fuel.level","v":48,"u":"%","src":"obd2","q":"ok"}]}}`

func with(fields string) string {
	return `{"asset_id":"A","timestamp":"2026-05-04T13:15:00Z",` + fields + `}`
}

func mustDecode(t *testing.T, sent string) Report {
	t.Helper()
	r, rejection := Decode([]byte(sent), now)
	if rejection != nil {
		t.Fatalf("Decode(%s): %s", sent, rejection)
	}
	return r
}

func TestDigestFollowsContent(t *testing.T) {
	for _, c := range []struct {
		a, b string
		same bool
	}{
		{`"a":1,"b":{"c":2,"d":3}`, ` "b" : {"d":3, "c":2},"a":1`, true},
		{`"a":"é/"`, `"\u0061":"\u00e9\/"`, true},
		{`"a":52.0,"b":0.50`, `"a":52,"b":0.5`, true},
		{`"a":10`, `"a":1`, false},
		{`"a":1.0e10`, `"a":1.0e1`, false},
		{`"a":1`, `"a":"1"`, false},
		{`"a":[1,2]`, `"a":[2,1]`, false},
		{`"a":1,"a":2`, `"a":2,"a":1`, false},
		{`"a":"x y"`, `"a":"xy"`, false},
		{`"sim":89560100000000000001`, `"sim":89560100000000000002`, false},
	} {
		if same := mustDecode(t, with(c.a)).Key == mustDecode(t, with(c.b)).Key; same != c.same {
			t.Errorf("%s and %s: same = %v, want %v", c.a, c.b, same, c.same)
		}
	}
}

func TestClockBoundaries(t *testing.T) {
	ms := now.UnixMilli()
	for _, c := range []struct {
		sent, at int64
		codes    []string
	}{
		{ms + maxClockLead, ms + maxClockLead, nil},
		{ms + maxClockLead + 1, ms + maxClockLead + 1, []string{TimeInFuture}},
		{ms - rolloverPeriod - day, ms - day, []string{TimeRollover}},
		{ms - rolloverPeriod - day - 1, ms - rolloverPeriod - day - 1, nil},
		{ms - rolloverPeriod + day, ms + day, []string{TimeRollover, TimeInFuture}},
		{ms - rolloverPeriod + day + 1, ms - rolloverPeriod + day + 1, nil},
	} {
		r := mustDecode(t, fmt.Sprintf(`{"asset_id":"A","timestamp":%d}`, c.sent))
		var codes []string
		for _, w := range r.Warnings {
			codes = append(codes, w.Code)
		}
		if r.At != c.at || !slices.Equal(codes, c.codes) || (r.Received != 0) != (c.codes != nil) {
			t.Errorf("sent %d: at %d, warnings %v, received %d; want %d, %v", c.sent, r.At, codes, r.Received, c.at, c.codes)
		}
	}
}

func TestStateKeepsTheNewestKeysInAnyOrder(t *testing.T) {
	var states []State
	for n := range 4 {
		var items []string
		for i := range MaxMetricItems {
			items = append(items, fmt.Sprintf(`{"k":"x.%d","v":%d,"ts":%d}`, n*150+i, n, 1000+n))
		}
		states = append(states, mustDecode(t, with(`"metrics":{"items":[`+strings.Join(items, ",")+`]}`)).State)
	}
	forward := states[0].Merge(states[1]).Merge(states[2]).Merge(states[3])
	mixed := states[3].Merge(states[0]).Merge(states[2].Merge(states[1])).Merge(states[0])
	if !reflect.DeepEqual(forward, mixed) || len(forward.Metrics) != MaxStateMetrics {
		t.Fatalf("%d and %d metrics; want the same %d", len(forward.Metrics), len(mixed.Metrics), MaxStateMetrics)
	}
	if slices.ContainsFunc(forward.Metrics, func(m Metric) bool { return m.At == 1000_000 }) {
		t.Error("a metric of the oldest report outlived a newer one")
	}
}

func TestSplit(t *testing.T) {
	for batch, want := range map[string][]string{
		`[]`:                                  nil,
		"\xef\xbb\xbf [ {\"a\":[1,2]} , 7, ]": {`{"a":[1,2]}`, `7`},
		`[{"a":"],\"{"},{oops},,{}]`:          {`{"a":"],\"{"}`, `{oops}`, ``, `{}`},
		"{}\r\n\r\n{cut\r\n{}\r\n":            {`{}`, `{cut`, `{}`},
		"{}\r{}\r":                            {`{}`, `{}`},
		"[1]\n{}":                             {`[1]`, `{}`},
		"{\n\"a\":1\n}":                       {"{\n\"a\":1\n}"},
	} {
		parts, rejection := Split([]byte(batch))
		var got []string
		for _, part := range parts {
			got = append(got, string(part))
		}
		if rejection != nil || !slices.Equal(got, want) {
			t.Errorf("Split(%q) = %q, %v; want %q", batch, got, rejection, want)
		}
	}
	for _, batch := range []string{"", " \n", `[{},{`, `["a]`, `[{}] x`, "\xff\xfe{\x00}\x00"} {
		if _, rejection := Split([]byte(batch)); rejection == nil {
			t.Errorf("Split(%q) was accepted", batch)
		}
	}
}

// Whatever is accepted must be strict JSON and mean the same when it is read back.
func FuzzDecode(f *testing.F) {
	f.Add(sample)
	f.Add(`{"asset_id":7.0,"timestamp":1.1585853e9,"warnings":1,"gps":{"latitude":"1","longitude":2,"speed":"fast"}}`)
	for _, fields := range []string{
		`"a":NaN`, `"a":01`, `"a":1 2`, `"a":-`, `"a":1.`, "\"a\tb\":1", `"a\q":1`, `"a":"\ud83d\ude9a"`, `"a":"\ud83d"`, `"a":"\\u0000"`,
		`"metrics":{"items":[{"k":"x.a","v":{"b":"\u0001\"","a":1.50},"ts":4000000000},{"k":"x.b","v":"\u0007"},7]}`,
	} {
		f.Add(with(fields))
	}
	f.Fuzz(func(t *testing.T, sent string) {
		r, rejection := Decode([]byte(sent), now)
		if rejection != nil {
			return
		}
		var compact bytes.Buffer
		if err := json.Compact(&compact, bytes.TrimPrefix([]byte(sent), byteOrderMark)); err != nil || !bytes.Equal(compact.Bytes(), r.Body) {
			t.Fatalf("stored %s for %s (%v)", r.Body, sent, err)
		}
		reading, err := r.Interpret()
		if err != nil || reading.At != r.At || !reflect.DeepEqual(reading.State(r.Digest), r.State) || !slices.Equal(reading.Warnings, r.Warnings) {
			t.Fatalf("read back as %+v (%v), accepted as %+v", reading, err, r)
		}
		if annotated, err := r.Annotated(); err != nil || !json.Valid(annotated) {
			t.Fatalf("annotated as %s (%v)", annotated, err)
		}
		for _, m := range reading.Metrics {
			if !json.Valid([]byte(m.Value)) {
				t.Fatalf("metric value %s is not JSON", m.Value)
			}
		}
	})
}

func BenchmarkDecode(b *testing.B) {
	for name, sent := range map[string]string{
		"full": sample,
		"gps":  with(`"gps":{"latitude":-33.0472,"longitude":-71.6127,"speed":52.5,"heading":270}`),
	} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			body := []byte(sent)
			for b.Loop() {
				if _, rejection := Decode(body, now); rejection != nil {
					b.Fatal(rejection)
				}
			}
		})
	}
}
