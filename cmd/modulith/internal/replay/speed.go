package replay

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"modulith/platform/tabular"
)

// speedUnit is a unit's size in km/h.
type speedUnit float64

const (
	kmPerHour       speedUnit = 1
	milesPerHour    speedUnit = 1.609344
	metresPerSecond speedUnit = 3.6
	knots           speedUnit = 1.852
)

const speedStems = "speed velocidad gps_speed vehicle_speed velocity spd vel"

var speedUnits = []struct {
	unit      speedUnit
	spellings string // letters only
}{
	{kmPerHour, "kmh kph kmph kmhr kmperhour kilometersperhour kilometresperhour kilometrosporhora"},
	{milesPerHour, "mph mih milesperhour millasporhora"},
	{metresPerSecond, "ms mps msec meterspersecond metrespersecond metrosporsegundo"},
	{knots, "knots knot kn kt kts nudos"},
}

func speedSpellings() string {
	var all []string
	for _, u := range speedUnits {
		all = append(all, u.spellings)
	}
	return strings.Join(all, " ")
}

func unitSpelled(letters string) speedUnit {
	for _, u := range speedUnits {
		if slices.Contains(strings.Fields(u.spellings), letters) {
			return u.unit
		}
	}
	return 0
}

func parseSpeedUnit(name string) (speedUnit, error) {
	unit := unitSpelled(strings.Join(words(name), ""))
	if unit == 0 && name != "" {
		return 0, fmt.Errorf("--speed-unit: %q is not km/h, mph, m/s or knots", name)
	}
	return unit, nil
}

// unitInHeader returns the unit a header ends with, or zero. The unit must
// start a word or follow a usual name, or "speed_kms" would be read as m/s.
func unitInHeader(header string) speedUnit {
	parts := words(header)
	for i := range parts {
		ending := strings.Join(parts[i:], "")
		for _, stem := range append(strings.Fields(speedStems), "") {
			if unit := unitSpelled(strings.TrimPrefix(ending, strings.ReplaceAll(stem, "_", ""))); unit != 0 {
				return unit
			}
		}
	}
	return 0
}

func words(text string) []string {
	return strings.FieldsFunc(tabular.Fold(text), func(r rune) bool { return !unicode.IsLetter(r) })
}

// toKMH rounds a converted speed, so that 10 m/s is 36 and not 36.00000000000001.
func (u speedUnit) toKMH(speed float64) float64 {
	if u == kmPerHour {
		return speed
	}
	return math.Round(speed*float64(u)*1e6) / 1e6
}
