package report

import (
	"fmt"
	"math"
)

// Fix is where an asset was.
type Fix struct {
	Latitude, Longitude float64
	Speed               Optional // km/h
	Heading             Optional // degrees, from 0 to under 360
	Altitude            Optional // metres
	Accuracy            Optional // metres
}

// Optional is a measurement that may be unknown, which is not the same as zero.
type Optional struct {
	Value float64
	Known bool
}

// Pointer returns nil for an unknown measurement.
func (o Optional) Pointer() *float64 {
	if !o.Known {
		return nil
	}
	return &o.Value
}

func (in *interpreter) gps(gps *value) {
	if gps == nil {
		return
	}
	if !is(gps, jsonObject) {
		in.reject("gps", "must be an object with latitude and longitude, or null")
		return
	}
	latitude, longitude := filled(gps, "latitude"), filled(gps, "longitude")
	if latitude == nil && longitude == nil {
		return
	}
	fix := Fix{
		Latitude:  in.coordinate(latitude, "gps.latitude", 90),
		Longitude: in.coordinate(longitude, "gps.longitude", 180),
	}
	if fix.Latitude == 0 && fix.Longitude == 0 {
		return // what a receiver sends before it has found the satellites
	}
	fix.Altitude = in.measurement(filled(gps, "altitude"), "gps.altitude")
	fix.Speed = in.magnitude(filled(gps, "speed"), "gps.speed")
	fix.Accuracy = in.magnitude(plainOrNested(gps, "accuracy", "horizontal"), "gps.accuracy")
	switch heading := in.magnitude(filled(gps, "heading"), "gps.heading"); {
	case heading.Value > 360:
		in.warn(FieldIgnored, "gps.heading", "must be from 0 to 360 degrees")
	case heading.Value == 360:
		fix.Heading = Optional{Known: true}
	default:
		fix.Heading = heading
	}
	in.fix, in.located = fix, true
}

func (in *interpreter) coordinate(v *value, name string, limit float64) float64 {
	degrees, ok := number(v)
	switch {
	case v == nil:
		in.reject(name, "is missing: send latitude and longitude together, or neither")
	case !ok || math.Abs(degrees) > limit:
		in.reject(name, fmt.Sprintf("must be decimal degrees from -%g to %g", limit, limit))
	}
	return degrees
}

// measurement reads a detail of the fix. A bad one is not worth losing the position over.
func (in *interpreter) measurement(v *value, name string) Optional {
	if v == nil {
		return Optional{}
	}
	n, ok := number(v)
	if !ok {
		in.warn(FieldIgnored, name, "must be a number")
	}
	return Optional{Value: n, Known: ok}
}

// magnitude is a measurement for which devices send a negative number to mean "unknown".
func (in *interpreter) magnitude(v *value, name string) Optional {
	if m := in.measurement(v, name); m.Value >= 0 {
		return m
	}
	return Optional{}
}
