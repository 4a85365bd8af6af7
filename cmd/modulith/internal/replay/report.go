package replay

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

var errNoAsset = errors.New("nothing names the vehicle; pass --asset-id")

// report is what a row of any flat format becomes.
type report struct {
	AssetID   string  `json:"asset_id"`
	Timestamp string  `json:"timestamp"`
	GPS       gps     `json:"gps,omitzero"`
	Sensors   sensors `json:"sensors,omitzero"`
}

type gps struct {
	Latitude   *float64 `json:"latitude,omitempty"`
	Longitude  *float64 `json:"longitude,omitempty"`
	Altitude   *float64 `json:"altitude,omitempty"`
	Speed      *float64 `json:"speed,omitempty"`
	Heading    *float64 `json:"heading,omitempty"`
	Satellites *float64 `json:"satellites,omitempty"`
}

type sensors struct {
	Odometer *float64 `json:"odometer,omitempty"`
}

// object is a JSON object whose values are left as they came. It marshals in
// key order, so column order does not change a report.
type object = map[string]json.RawMessage

// numberReader gives a row's number for a column key, if the row has one.
type numberReader func(key string) (value float64, present bool, err error)

// buildReport leaves ranges and missing coordinates for the server to judge,
// so that those rules live in one place.
func buildReport(assetID string, at time.Time, number numberReader, unit speedUnit, extra object) ([]byte, error) {
	r := report{AssetID: assetID, Timestamp: formatTime(at)}
	for _, field := range []struct {
		key  string
		into **float64
	}{
		{keyLatitude, &r.GPS.Latitude}, {keyLongitude, &r.GPS.Longitude}, {keyAltitude, &r.GPS.Altitude},
		{keySpeed, &r.GPS.Speed}, {keyHeading, &r.GPS.Heading}, {keySatellites, &r.GPS.Satellites},
		{keyOdometer, &r.Sensors.Odometer},
	} {
		value, present, err := number(field.key)
		if err != nil {
			return nil, err
		}
		if field.key == keySpeed {
			value = unit.toKMH(value)
		}
		if present {
			*field.into = &value
		}
	}
	body, err := json.Marshal(r)
	if err != nil || len(extra) == 0 {
		return body, err
	}
	rest, err := json.Marshal(renameReserved(extra))
	if err != nil {
		return nil, err
	}
	return slices.Concat(body[:len(body)-1], []byte(","), rest[1:]), nil
}

// reserved are the fields of a report that the server reads as more than text.
var reserved = []string{
	"asset_id", "timestamp", "gps", "sensors", "metrics", "events", "telecom", "peripherals", "driver_info", "co_driver_info",
}

// renameReserved keeps an extra column from standing in for a real field.
func renameReserved(extra object) object {
	for _, name := range reserved {
		if value, clash := extra[name]; clash {
			delete(extra, name)
			extra["column_"+name] = value
		}
	}
	return extra
}

func jsonString(text string) json.RawMessage {
	encoded, _ := json.Marshal(text) // a string always marshals
	return encoded
}

// assetChooser applies --asset-id to rows that may name a vehicle themselves.
// It may rename one vehicle, but merging several would ruin a history.
type assetChooser struct {
	override string
	first    string
}

func (a *assetChooser) choose(own string) (string, error) {
	if a.override == "" {
		return own, nil
	}
	if a.first == "" {
		a.first = own
	}
	if own != "" && own != a.first {
		return "", fmt.Errorf("--asset-id would merge the vehicles %q and %q; leave it out, or pass --ignore-column if these are not vehicles", a.first, own)
	}
	return a.override, nil
}

// textValues are a record's values by column key, in a format whose numbers
// have no thousands separators.
type textValues map[string]string

func (v textValues) number(key string) (float64, bool, error) {
	if v[key] == "" {
		return 0, false, nil
	}
	value, err := strconv.ParseFloat(strings.Replace(v[key], ",", ".", 1), 64)
	if err != nil || math.IsInf(value, 0) {
		return 0, false, fmt.Errorf("%s: %q is not a number", key, v[key])
	}
	return value, !math.IsNaN(value), nil
}
