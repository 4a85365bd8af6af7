// Package report says what a tracker's report means. It is pure: bytes and a time go in, values
// come out. Only the report itself is stored, as a Record; its fix, metrics and warnings are
// derived from that again whenever they are read.
package report

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"
)

// Limits on what a device may send, all counted after decompression.
const (
	MaxBytes        = 256 << 10
	MaxDepth        = 32
	MaxMetricItems  = 200
	MaxAssetIDRunes = 128
	MaxBatchBytes   = 16 << 20
	MaxBatchReports = 10_000
)

// Key identifies and orders the reports of one asset. Both parts come from the content, so the
// order is the same however the reports arrived.
type Key struct {
	At     int64 // Unix milliseconds, after any rollover correction
	Digest int64 // of the content, whatever its key order and spacing
}

// FirstKeyAt is the lowest key a report made at that instant can have.
func FirstKeyAt(at int64) Key { return Key{At: at, Digest: math.MinInt64} }

// Compare orders keys by time, then by digest.
func (k Key) Compare(other Key) int {
	if k.At != other.At {
		return cmp.Compare(k.At, other.At)
	}
	return cmp.Compare(k.Digest, other.Digest)
}

// Next is the lowest key after k.
func (k Key) Next() Key {
	if k.Digest == math.MaxInt64 {
		return FirstKeyAt(k.At + 1)
	}
	return Key{At: k.At, Digest: k.Digest + 1}
}

// Record is a report as it is stored.
type Record struct {
	Key
	// Received is the server's time on arrival, in Unix milliseconds. It is kept only when it
	// changed the meaning (a time in the future, a week rollover) and is 0 otherwise.
	Received int64
	// Body is the JSON as sent, without the space between its tokens.
	Body []byte
}

// Reading is what a record means.
type Reading struct {
	AssetID   string
	At        int64
	Corrected bool // At is 1,024 weeks after the time that was sent
	// Future marks a report dated ahead of the server. It has no fix, ignition, metrics or events.
	Future   bool
	Fix      *Fix
	Ignition *bool
	Metrics  []Metric
	Events   []Event
	Warnings []Warning
}

// Report is an accepted report on its way to the store.
type Report struct {
	AssetID string
	Record
	// State is the asset's latest state if this were its only report.
	State    State
	Warnings []Warning
}

// Warning tells the sender about something that was corrected or left out of an accepted report.
type Warning struct {
	Code    string `json:"code" enum:"TIME_ROLLOVER,TIME_IN_FUTURE,METRIC_IGNORED,FIELD_IGNORED"`
	Field   string `json:"field"`
	Message string `json:"message"`
}

// The codes of warnings.
const (
	TimeRollover  = "TIME_ROLLOVER"
	TimeInFuture  = "TIME_IN_FUTURE"
	MetricIgnored = "METRIC_IGNORED"
	FieldIgnored  = "FIELD_IGNORED"
)

// Rejection says why a report or a batch cannot be accepted.
type Rejection struct {
	Fields    map[string]string // what is wrong, by field
	OverLimit bool
}

// String lists every problem in one line.
func (r *Rejection) String() string {
	var problems []string
	for _, field := range slices.Sorted(maps.Keys(r.Fields)) {
		problems = append(problems, field+": "+r.Fields[field])
	}
	return strings.Join(problems, "; ")
}

func invalid(field, why string) *Rejection {
	return &Rejection{Fields: map[string]string{field: why}}
}

func overLimit(field, why string) *Rejection {
	return &Rejection{Fields: map[string]string{field: why}, OverLimit: true}
}
