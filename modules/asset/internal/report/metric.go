package report

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
	"unicode/utf8"
)

// These bound an asset's latest state, which holds a copy of each metric.
const (
	maxKeyRunes   = 128
	maxUnitRunes  = 32
	maxValueBytes = 4 << 10
)

// Metric is one usable measurement.
type Metric struct {
	Key   string
	At    int64  // its own time, or else its report's
	Value string // as canonical JSON
	Unit  string
}

// Compare orders two measurements of one key by time. At the same instant the content decides,
// and the greater one is the one that counts.
func (m Metric) Compare(other Metric) int {
	if m.At != other.At {
		return cmp.Compare(m.At, other.At)
	}
	return cmp.Or(cmp.Compare(m.Value, other.Value), cmp.Compare(m.Unit, other.Unit))
}

func (in *interpreter) metrics(metrics *value) {
	if metrics == nil {
		return
	}
	list := field(metrics, "items")
	if !is(metrics, jsonObject) || list != nil && !is(list, jsonArray) {
		in.warn(FieldIgnored, "metrics", `must be an object like {"items":[{"k":"fuel.level","v":48}]}`)
		return
	}
	items := elements(list)
	if len(items) > MaxMetricItems {
		in.reject("metrics.items", fmt.Sprintf("a report may hold at most %d items, not %d", MaxMetricItems, len(items)))
		in.rejection.OverLimit = true
		return
	}
	in.Metrics = make([]Metric, 0, len(items))
	for i, item := range items {
		if err := in.metricItem(i, item); err != nil {
			in.warn(MetricIgnored, itemPath(i), err.Error())
		}
	}
}

func itemPath(index int) string { return "metrics.items[" + strconv.Itoa(index) + "]" }

func (in *interpreter) metricItem(index int, item *value) error {
	key := field(item, "k")
	if !is(key, jsonString) {
		return errors.New(`an item must be an object like {"k":"fuel.level","v":48}`)
	}
	spec, ok := specOf(textOf(key))
	if !ok {
		return fmt.Errorf("unknown key %.64q: use a known key, or one of up to %d characters that starts with %q",
			textOf(key), maxKeyRunes, freeKeyPrefix)
	}
	if quality := filled(item, "q"); quality != nil {
		switch string(textOf(quality)) {
		case "ok", "estimated", "stale":
		case "invalid", "missing":
			return nil // the device knows, so there is nothing to tell it
		default:
			return fmt.Errorf("%s: q must be ok, estimated, stale, invalid or missing", spec.key)
		}
	}

	metric := Metric{Key: spec.key, At: in.At}
	var err error
	if metric.Value, err = spec.readValue(field(item, "v")); err != nil {
		return fmt.Errorf("%s: v %w", spec.key, err)
	}
	if metric.Unit, err = spec.readUnit(filled(item, "u")); err != nil {
		return fmt.Errorf("%s: u %w", spec.key, err)
	}
	if ts := filled(item, "ts"); ts != nil {
		if metric.At, err = in.metricTime(index, ts); err != nil {
			return fmt.Errorf("%s: ts: %w", spec.key, err)
		}
	}
	in.Metrics = append(in.Metrics, metric)
	return nil
}

func (in *interpreter) metricTime(index int, ts *value) (int64, error) {
	sent, err := unixMilli(ts)
	if err != nil {
		return 0, err
	}
	at, future := in.againstClock(sent)
	if future {
		return 0, errors.New("more than 10 minutes ahead of the server")
	}
	if at != sent && !in.Corrected {
		in.warnRollover(itemPath(index)+".ts", at)
	}
	return at, nil
}

func (spec metricSpec) readValue(v *value) (string, error) {
	switch {
	case v == nil:
		return "", errors.New("is missing")
	case spec.kind == kindNumber:
		return spec.readNumber(v)
	case spec.kind == kindBoolean:
		if b, ok := boolean(v); ok {
			return strconv.FormatBool(b), nil
		}
		return "", errors.New("must be true or false")
	case spec.kind == kindArray && !is(v, jsonArray):
		return "", errors.New("must be an array")
	case spec.kind == kindObject && !is(v, jsonObject):
		return "", errors.New("must be an object")
	case spec.kind == kindString && !is(v, jsonString):
		return "", errors.New("must be text")
	}
	text := appendCanonical(nil, v)
	if len(text) > maxValueBytes {
		return "", fmt.Errorf("may be at most %d KiB", maxValueBytes>>10)
	}
	return string(text), nil
}

func (spec metricSpec) readNumber(v *value) (string, error) {
	n, ok := number(v)
	switch {
	case ok && spec.min <= n && n <= spec.max:
		return formatNumber(n), nil
	case spec.max == unbounded:
		return "", fmt.Errorf("must be a number from %g up (%s)", spec.min, spec.unit)
	default:
		return "", fmt.Errorf("must be a number from %g to %g (%s)", spec.min, spec.max, spec.unit)
	}
}

func (spec metricSpec) readUnit(v *value) (string, error) {
	if v == nil {
		return spec.unit, nil
	}
	unit := trimmed(v)
	switch spec.kind {
	case kindNumber:
		if string(unit) != spec.unit {
			return "", fmt.Errorf("must be %q or left out", spec.unit)
		}
	case kindFree:
		if len(unit) == 0 || utf8.RuneCount(unit) > maxUnitRunes {
			return "", fmt.Errorf("must be text of at most %d characters", maxUnitRunes)
		}
		return string(unit), nil
	}
	// A flag, a list or a name has no unit that could be wrong.
	return spec.unit, nil
}

func formatNumber(n float64) string {
	if size := math.Abs(n); size != 0 && (size < 1e-6 || size >= 1e21) {
		return strconv.FormatFloat(n, 'e', -1, 64)
	}
	return strconv.FormatFloat(n, 'f', -1, 64)
}
