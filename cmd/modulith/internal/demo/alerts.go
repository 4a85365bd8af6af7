package demo

import (
	"context"
	"encoding/json"
	"net/http"
)

// seedAlerts draws fences on the trucks' routes and sets rules, unless an earlier run has. It comes
// before the history, so that the past day has alerts too.
func (c *client) seedAlerts(ctx context.Context) error {
	var existing struct{ Items []json.RawMessage }
	if err := c.asOwner(ctx, http.MethodGet, "/geofences?limit=1", nil, &existing); err != nil || len(existing.Items) > 0 {
		return err
	}
	var failure error
	create := c.creator(ctx, &failure)
	circle := func(name string, p place, meters int) int64 {
		return create("/geofences", object{
			"name": name, "geometry": object{"type": "Point", "coordinates": []float64{p.longitude, p.latitude}}, "radiusMeters": meters,
		})
	}
	box := func(name string, p place, degrees float64) int64 {
		corner := func(east, north float64) []float64 {
			return []float64{round(p.longitude+east*degrees, 5), round(p.latitude+north*degrees, 5)}
		}
		ring := [][]float64{corner(-1, -1), corner(1, -1), corner(1, 1), corner(-1, 1), corner(-1, -1)}
		return create("/geofences", object{"name": name, "geometry": object{"type": "Polygon", "coordinates": [][][]float64{ring}}})
	}
	end := func(route int) place { return routes[route][len(routes[route])-1] }

	home := circle("Santiago depot", depot, 900)
	valparaiso := box("Valparaíso port", end(0), 0.012)
	box("San Antonio port", end(1), 0.012)
	circle("Rancagua warehouse", end(2), 700)
	roadworks := box("Roadworks", routes[3][3], 0.02)
	for _, rule := range []object{
		{"name": "At the depot", "type": "enter", "geofenceId": home, "severity": "info"},
		{"name": "At the port", "type": "enter", "geofenceId": valparaiso, "severity": "info"},
		{"name": "Over 100 km/h", "type": "speeding", "speedKph": 100},
		{"name": "Fast through the roadworks", "type": "speeding", "speedKph": 70, "geofenceId": roadworks, "severity": "critical"},
		{"name": "Low fuel", "type": "metric", "metric": "fuel.level", "comparison": "below", "threshold": 20},
		{"name": "Gone silent", "type": "silent", "durationSeconds": 600},
		{"name": "Licence about to expire", "type": "license"},
	} {
		create("/rules", rule)
	}
	return failure
}
