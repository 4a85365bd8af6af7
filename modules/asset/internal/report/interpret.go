package report

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

const (
	minute = int64(60_000)
	day    = 24 * 60 * minute
	// GPS counts weeks in ten bits, so a receiver that misses the wrap is this far behind.
	rolloverPeriod = 1024 * 7 * day
	maxClockLead   = 10 * minute
)

// interpreter builds a Reading from parsed JSON. Stored reports are read by it too, so a rule that
// rejects may be loosened but never tightened.
type interpreter struct {
	Reading
	// The fix is held apart from the Reading, where it would take an allocation that Decode has no use for.
	fix           Fix
	located       bool
	received      int64 // 0 means that no time in the report is judged against the clock
	clockMattered bool
	rejection     *Rejection
}

func (in *interpreter) reject(field, why string) {
	if in.rejection == nil {
		in.rejection = invalid(field, why)
	}
	in.rejection.Fields[field] = why
}

func (in *interpreter) warn(code, field, message string) {
	in.Warnings = append(in.Warnings, Warning{Code: code, Field: field, Message: message})
}

func (in *interpreter) report(root *value) {
	if !is(root, jsonObject) {
		in.reject("body", "a report must be a JSON object with asset_id and timestamp")
		return
	}
	in.assetID(field(root, "asset_id"))
	in.timestamp(filled(root, "timestamp"))
	in.gps(filled(root, "gps"))
	in.metrics(filled(root, "metrics"))
	in.sensors(filled(root, "sensors"))
	in.events(field(root, "events"))
	if in.Future {
		in.located, in.Ignition, in.Metrics, in.Events = false, nil, nil, nil
	}
}

func (in *interpreter) assetID(v *value) {
	switch {
	case v == nil:
		in.reject("asset_id", "is required")
		return
	case is(v, jsonString):
		in.AssetID = string(trimmed(v))
	case is(v, jsonNumber):
		in.AssetID = string(shortDigits(v))
	}
	if !ValidAssetID(in.AssetID) {
		in.reject("asset_id", fmt.Sprintf("must be text or a number, 1 to %d characters long", MaxAssetIDRunes))
	}
}

// ValidAssetID reports whether an asset could have this id.
func ValidAssetID(id string) bool { return isName(id, MaxAssetIDRunes) }

func isName(text string, maxRunes int) bool {
	return text != "" && utf8.ValidString(text) && utf8.RuneCountInString(text) <= maxRunes && !strings.Contains(text, "\x00")
}

func (in *interpreter) timestamp(v *value) {
	if v == nil {
		in.reject("timestamp", "is required")
		return
	}
	sent, err := unixMilli(v)
	if err != nil {
		in.reject("timestamp", err.Error())
		return
	}
	in.At, in.Future = in.againstClock(sent)
	if in.Corrected = in.At != sent; in.Corrected {
		in.warnRollover("timestamp", in.At)
	}
	if in.Future {
		in.warn(TimeInFuture, "timestamp",
			"more than 10 minutes ahead of the server: the report is kept, but not as a position or the latest state")
	}
}

// againstClock undoes a GPS week rollover and tells whether the result lies in the future.
func (in *interpreter) againstClock(sent int64) (at int64, future bool) {
	if in.received == 0 {
		return sent, false
	}
	at = sent
	if off := sent + rolloverPeriod - in.received; -day <= off && off <= day {
		at += rolloverPeriod
	}
	future = at > in.received+maxClockLead
	in.clockMattered = in.clockMattered || future || at != sent
	return at, future
}

func (in *interpreter) warnRollover(field string, at int64) {
	in.warn(TimeRollover, field, "1,024 weeks behind (GPS week rollover): read as "+formatTime(at))
}

func (in *interpreter) sensors(sensors *value) {
	if sensors == nil {
		return
	}
	if !is(sensors, jsonObject) {
		in.warn(FieldIgnored, "sensors", "must be an object")
		return
	}
	if v := filled(sensors, "engine_status"); v != nil {
		if on, ok := boolean(v); ok {
			in.Ignition = &on
		} else {
			in.warn(FieldIgnored, "sensors.engine_status", "must be true, false, 1 or 0")
		}
	}
	if v := plainOrNested(sensors, "odometer", "total_distance"); v != nil {
		in.odometer(v)
	}
}

func (in *interpreter) odometer(v *value) {
	km, ok := number(v)
	if !ok || km < 0 {
		in.warn(FieldIgnored, "sensors.odometer", `must be kilometres from 0 up, as a number or {"total_distance":km}`)
		return
	}
	for _, m := range in.Metrics {
		if m.Key == odometerKey && m.At == in.At {
			return // a metric item is the more specific statement
		}
	}
	in.Metrics = append(in.Metrics, Metric{Key: odometerKey, At: in.At, Value: formatNumber(km), Unit: "km"})
}

// plainOrNested reads a value that some devices send bare and others wrap in an object.
func plainOrNested(parent *value, name, inner string) *value {
	v := filled(parent, name)
	if is(v, jsonObject) {
		return filled(v, inner)
	}
	return v
}
