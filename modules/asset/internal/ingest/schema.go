package ingest

import "encoding/json"

// These types only describe a report in the OpenAPI document. They show its usual form; package
// report does the decoding, and takes more forms than a schema can say.

type trackReport struct {
	_         struct{}      `additionalProperties:"true"`
	AssetID   string        `json:"asset_id" minLength:"1" maxLength:"128" example:"KX4471"`
	Timestamp string        `json:"timestamp" example:"2026-05-04T09:15:00-04:00" doc:"RFC 3339 with a zone, or seconds or milliseconds since 1970"`
	GPS       *trackGPS     `json:"gps,omitempty"`
	Sensors   *trackSensors `json:"sensors,omitempty"`
	Metrics   *trackMetrics `json:"metrics,omitempty"`
	Events    []trackEvent  `json:"events,omitempty"`
}

type trackGPS struct {
	_         struct{} `additionalProperties:"true"`
	Latitude  float64  `json:"latitude" minimum:"-90" maximum:"90"`
	Longitude float64  `json:"longitude" minimum:"-180" maximum:"180"`
	Altitude  float64  `json:"altitude,omitempty" doc:"Metres"`
	Speed     float64  `json:"speed,omitempty" doc:"km/h; negative if unknown"`
	Heading   float64  `json:"heading,omitempty" doc:"Degrees; negative if unknown"`
	Accuracy  float64  `json:"accuracy,omitempty" doc:"Metres"`
}

type trackSensors struct {
	_            struct{} `additionalProperties:"true"`
	EngineStatus bool     `json:"engine_status,omitempty"`
	Odometer     float64  `json:"odometer,omitempty" doc:"km"`
}

type trackMetrics struct {
	_     struct{}          `additionalProperties:"true"`
	Items []trackMetricItem `json:"items" maxItems:"200"`
}

type trackMetricItem struct {
	_       struct{}        `additionalProperties:"true"`
	Key     string          `json:"k" example:"fuel.level" doc:"A known key, or any that starts with x."`
	Value   json.RawMessage `json:"v"`
	Unit    string          `json:"u,omitempty"`
	Time    string          `json:"ts,omitempty" doc:"The item's own time, if not the report's"`
	Source  string          `json:"src,omitempty"`
	Quality string          `json:"q,omitempty" enum:"ok,estimated,stale,invalid,missing"`
}

type trackEvent struct {
	_         struct{} `additionalProperties:"true"`
	Type      string   `json:"event_type,omitempty" example:"hard_brake"`
	Timestamp string   `json:"timestamp,omitempty"`
	Severity  string   `json:"severity,omitempty"`
}
