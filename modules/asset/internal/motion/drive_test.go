package motion

import (
	"math"
	"math/rand/v2"
	"slices"

	"modulith/modules/asset/internal/report"
)

// drive simulates a vehicle second by second, and knows how far it really went.
type drive struct {
	now     Fix
	heading float64
	truth   []Fix
	meters  float64
}

func newDrive(latitude, longitude float64) *drive {
	d := &drive{now: Fix{Fix: report.Fix{Latitude: latitude, Longitude: longitude}, At: 1_780_000_000 * second}, heading: 90}
	d.truth = []Fix{d.now}
	return d
}

func moved(f Fix, east, north float64) Fix {
	f.Longitude = wrap(f.Longitude + east/metersPerDegree/math.Cos(f.Latitude*radians))
	f.Latitude += north / metersPerDegree
	return f
}

// travel goes on at a speed, turning by so many degrees in all.
func (d *drive) travel(seconds int, kph, turn float64) *drive {
	for range seconds {
		d.heading += turn / float64(seconds)
		d.now = moved(d.now, kph/3.6*math.Sin(d.heading*radians), kph/3.6*math.Cos(d.heading*radians))
		d.now.At += second
		d.now.Speed = report.Optional{Value: kph, Known: true}
		d.truth, d.meters = append(d.truth, d.now), d.meters+kph/3.6
	}
	return d
}

func (d *drive) stand(seconds int) *drive { return d.travel(seconds, 0, 0) }

func (d *drive) engine(e Engine) *drive {
	d.now.Engine = e
	d.truth[len(d.truth)-1].Engine = e
	return d
}

// vanish moves the vehicle east with no reports.
func (d *drive) vanish(seconds int64, meters float64) *drive {
	d.now = moved(d.now, meters, 0)
	d.now.At += seconds * second
	return d
}

type receiver struct {
	interval      int
	noise, jitter float64 // metres: the deviation under way, and the radius when standing
	noSpeed       bool
	seed          uint64
}

func (d *drive) fixes(r receiver) (fixes []Fix) {
	random := rand.New(rand.NewPCG(r.seed, 1))
	for i := 0; i < len(d.truth); i += r.interval {
		f := d.truth[i]
		if f.Speed.Value > 0 {
			f = moved(f, random.NormFloat64()*r.noise, random.NormFloat64()*r.noise)
		} else {
			angle, radius := random.Float64()*2*math.Pi, math.Sqrt(random.Float64())*r.jitter
			f = moved(f, radius*math.Cos(angle), radius*math.Sin(angle))
			f.Speed.Value = random.Float64() * r.jitter / 6
		}
		if r.noSpeed {
			f.Speed = report.Optional{}
		}
		fixes = append(fixes, f)
	}
	return fixes
}

func jump(fixes []Fix, from, count int, meters float64) []Fix {
	fixes = slices.Clone(fixes)
	for i := from; i < from+count; i++ {
		fixes[i] = moved(fixes[i], 0, meters)
	}
	return fixes
}

type outcome struct {
	Tally
	trips, stops []Episode
}

func analyse(fixes []Fix) (o outcome) {
	steps := Steps(slices.Values(fixes), Defaults)
	for step := range steps {
		o.Add(step)
	}
	for e := range Episodes(steps, math.MinInt64, math.MaxInt64, Defaults) {
		if e.IsTrip {
			o.trips = append(o.trips, e)
		} else {
			o.stops = append(o.stops, e)
		}
	}
	return o
}
