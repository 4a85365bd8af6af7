package fleet_test

import (
	"fmt"
	"testing"
	"time"

	"modulith/platform/apptest"
	"modulith/platform/config"
)

func TestTrucksWithTheirLatestMetrics(t *testing.T) {
	s := start(t)
	truck := s.addTruck(`{"licensePlate":"AA11","assetId":"gps"}`)
	s.addTruck(`{"licensePlate":"BB22"}`)
	s.Post("/api/v1/asset/track", s.org.Machine, fmt.Sprintf(`{"asset_id":"gps","timestamp":%d,"gps":{"latitude":-33,"longitude":-71,"speed":52},
		"metrics":{"items":[{"k":"battery.voltage","v":12.6},{"k":"fuel.volume","v":80.5},{"k":"engine.rpm","v":900},{"k":"dtc.mil_on","v":true}]}}`,
		s.Now().Add(-time.Minute).Unix())).Expect(200)
	with := s.trucks + "?includeMetrics=true"
	s.asOwner(t, []apptest.Request{
		{Name: "plain", Path: s.trucks, Status: 200, Unwanted: []string{"latestMetrics"}},
		{Name: "card", Path: with, Status: 200, Want: []string{`"battery_voltage_mv":12600`, `"vehicle_speed_kph":52`, `"latitude":-33`}, Unwanted: []string{"engine_rpm"}},
		{Name: "detail", Path: truck + "?includeMetrics=true&metricView=detail", Status: 200, Want: []string{`"engine_rpm":900`}},
		{Name: "diagnostics", Path: with + "&metricView=diagnostics", Status: 200, Want: []string{`"mil_on":true`}, Unwanted: []string{"latitude"}},
		{Name: "fields", Path: with + "&metricFields=fuel_volume_ml", Status: 200, Want: []string{`"fuel_volume_ml":80500`}, Unwanted: []string{"latitude"}},
		{Name: "unknown view", Path: with + "&metricView=all", Status: 400},
		{Name: "unknown field", Path: with + "&metricFields=colour", Status: 400},
	})
	s.Restart(config.Env{"MIOT_COMPONENT_ASSET_ENABLED": "false"})
	s.Get(with, s.org.Owner).Expect(200, "AA11").Without(`"latitude":-33`)
}
