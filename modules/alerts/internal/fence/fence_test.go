package fence

import (
	"fmt"
	"iter"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"
)

func parse(t *testing.T, kind, coordinates string, radius float64) *Fence {
	t.Helper()
	shape, err := Parse(kind, []byte(coordinates), radius)
	if err != nil {
		t.Fatal(err)
	}
	return &Fence{Shape: shape, Margin: DefaultMargin}
}

func TestABadShapeSaysWhy(t *testing.T) {
	const square = `[[0,0],[4,0],[4,4],[0,4],[0,0]]`
	for _, c := range []struct{ kind, coordinates, want string }{
		{"LineString", `[[0,0],[1,1]]`, "must be Polygon"},
		{"Point", `[[0,0]]`, "two numbers"},
		{"Point", `[1,null]`, "must be [longitude, latitude]"},
		{"Point", `[-33,-170]`, "the order is"},
		{"Point", `[181,0]`, "longitude 181"},
		{"Polygon", square, "list of rings"},
		{"Polygon", `[]`, "needs an outer ring"},
		{"Polygon", `[[[0,0],[1,1],[0,0]]]`, "at least 4"},
		{"Polygon", `[[[0,0],[1,0],[1,1],[0,1]]]`, "not closed"},
		{"Polygon", `[[[0,0],[1,1],[2,2],[0,0]]]`, "no area"},
		{"Polygon", `[[[1,1],[1,1],[1,1],[1,1]]]`, "no area"},
		{"Polygon", `[[[0,0],[2,2],[2,0],[0,2],[0,0]]]`, "crosses itself at [1.000000, 1.000000]"},
		{"Polygon", `[[[0,80],[120,80],[-120,80],[0,80]]]`, "round the globe"},
		{"Polygon", `[` + square + `,[[5,5],[6,5],[6,6],[5,5]]]`, "hole 1 is not inside"},
		{"Polygon", `[` + square + `,[[3,1],[6,1],[6,2],[3,1]]]`, "hole 1 crosses the outer ring"},
		{"MultiPolygon", `[]`, "one or more"},
		{"MultiPolygon", `[[` + square + `],[[[0,0]]]]`, "polygon 2: the outer ring has 1"},
		{"Polygon", `[[` + strings.Repeat("[0,0],", MaxPositions) + `[0,0]]]`, "simplify"},
	} {
		if _, err := Parse(c.kind, []byte(c.coordinates), 10); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s %.80s: got %v, want %q", c.kind, c.coordinates, err, c.want)
		}
	}
}

func TestWhatAShapeHolds(t *testing.T) {
	for name, c := range map[string]struct {
		fence   *Fence
		in, out []orb.Point
	}{
		"clockwise, with altitudes, a repeated corner and a hole that touches": {
			parse(t, "Polygon", `[[[0,0,5],[0,4,5],[0,4,5],[4,4,5],[4,0,5],[0,0,5]],[[0,2],[2,1],[2,3],[0,2]]]`, 0),
			[]orb.Point{{3, 2}, {0.5, 0.5}}, []orb.Point{{1.5, 2}, {5, 2}},
		},
		"across the 180th meridian, with a hole": {
			parse(t, "Polygon", `[[[179,-17],[-179,-17],[-179,-16],[179,-16],[179,-17]],[[-179.8,-16.8],[-179.5,-16.8],[-179.5,-16.6],[-179.8,-16.8]]]`, 0),
			[]orb.Point{{179.5, -16.5}, {-179.2, -16.5}, {180, -16.5}, {-180, -16.5}}, []orb.Point{{0, -16.5}, {178, -16.5}, {-179.55, -16.75}},
		},
		"cut at the meridian": {
			parse(t, "MultiPolygon", `[[[[179,0],[180,0],[180,1],[179,1],[179,0]]],[[[-180,0],[-179,0],[-179,1],[-180,1],[-180,0]]]]`, 0),
			[]orb.Point{{179.5, 0.5}, {-179.5, 0.5}}, []orb.Point{{0, 0.5}},
		},
		"a circle on the meridian": {parse(t, "Point", `[179.999,0]`, 500), []orb.Point{{-179.998, 0}}, []orb.Point{{-179.99, 0}}},
		"a circle over the pole":   {parse(t, "Point", `[0,89.99]`, 5000), []orb.Point{{170, 89.99}}, []orb.Point{{170, 89.9}}},
	} {
		index := NewIndex([]*Fence{c.fence})
		for _, p := range slices.Concat(c.in, c.out) {
			found := len(index.Near(p.Bound(), nil)) == 1 && c.fence.Shape.Contains(p)
			if found != slices.Contains(c.in, p) {
				t.Errorf("%s: %v inside: %t", name, p, found)
			}
		}
	}
}

func TestTheIndexFindsWhatAScanFinds(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	place := func() orb.Point { return near(orb.Point{179.5 + random.Float64(), 60 + random.Float64()}, 0) }
	var fences []*Fence
	for id := range 300 {
		fences = append(fences, &Fence{ID: int64(id), Shape: newCircle(place(), 6000*random.Float64())})
	}
	index, hits := NewIndex(fences), 0
	for range 1000 {
		p := place()
		found := index.Near(p.Bound(), nil)
		for _, f := range fences {
			if f.Shape.Contains(p) {
				if hits++; !slices.Contains(found, f) {
					t.Fatalf("fence %d holds %v and was not found", f.ID, p)
				}
			}
		}
		if len(found) > 20 {
			t.Fatalf("%d fences are near %v", len(found), p)
		}
	}
	if hits < 1000 {
		t.Fatalf("only %d hits", hits)
	}
}

const origin = 1_700_000_000_000

// at is a fix so many seconds after origin, and metres east of where the equator meets the 180th meridian.
func at(seconds int64, east float64) Fix {
	return Fix{At: origin + seconds*1000, Point: near(orb.Point{180 + east/metersPerDegree, 0}, 0)}
}

func trackOf(fixes []Fix) Track {
	return func(from int64) iter.Seq2[Fix, error] {
		return func(yield func(Fix, error) bool) {
			for _, fix := range fixes {
				if fix.At >= from && !yield(fix, nil) {
					return
				}
			}
		}
	}
}

var always = Span{math.MinInt64 / 2, math.MaxInt64}

func visits(f *Fence, fixes []Fix, span Span) (list []Visit) {
	for v, err := range f.Visits(trackOf(fixes), span) {
		if err == nil {
			list = append(list, v)
		}
	}
	return list
}

// shapes are both 200 m across from west to east.
func shapes(t *testing.T) []*Fence {
	d := 100 / metersPerDegree
	square := fmt.Sprintf(`[[[%[1]v,%[3]v],[%[2]v,%[3]v],[%[2]v,%[4]v],[%[1]v,%[4]v],[%[1]v,%[3]v]]]`, 180-d, -180+d, -d, d)
	return []*Fence{parse(t, "Point", `[180,0]`, 100), parse(t, "Polygon", square, 0)}
}

func TestWhatMakesAVisit(t *testing.T) {
	coarse := func(f Fix) Fix { f.Accuracy = 1500; return f }
	for _, c := range []struct {
		name  string
		dwell int64
		fixes []Fix
		want  string
	}{
		{"through", 0, []Fix{at(0, -200), at(20, 0), at(40, 200)}, "10-30 "},
		{"a pass between two fixes", 0, []Fix{at(0, -300), at(60, 300)}, "20-40 "},
		{"fixes too long apart to tell", 0, []Fix{at(0, -300), at(600, 300)}, ""},
		{"fixes too far apart to tell", 0, []Fix{at(0, -4000), at(280, 4000)}, ""},
		{"first seen inside, and still there", 0, []Fix{at(0, 0), at(60, 10)}, "0- "},
		{"out into the margin and back", 0, []Fix{at(0, 0), at(10, 150), at(20, 50), at(35, 200)}, "0-25 "},
		{"it left when it crossed the edge", 0, []Fix{at(0, 0), at(15, 150), at(50, 150), at(60, 300)}, "0-10 "},
		{"twice", 0, []Fix{at(0, 0), at(20, 200), at(40, 0)}, "0-10 30- "},
		{"shorter than the dwell", 30, []Fix{at(0, -200), at(20, 0), at(40, 200)}, ""},
		{"the margin does not count as dwell", 30, []Fix{at(0, 0), at(15, 150), at(90, 150)}, ""},
		{"longer than the dwell", 30, []Fix{at(0, -200), at(20, 0), at(100, 0), at(120, 200)}, "10-110 "},
		{"asleep inside", 30, []Fix{at(0, 0), at(9000, 500)}, "0-9000 "},
		{"a cell tower does not move it out", 0, []Fix{at(0, 0), coarse(at(60, 900)), at(120, 0)}, "0- "},
		{"nor in", 0, []Fix{at(0, 900), coarse(at(60, 0)), at(120, 900)}, ""},
	} {
		for i, f := range shapes(t) {
			f.Dwell = c.dwell * 1000
			got := ""
			for _, v := range visits(f, c.fixes, always) {
				if got += fmt.Sprint((v.EnteredAt-origin+500)/1000, "-"); v.Ended {
					got += fmt.Sprint((v.LeftAt - origin + 500) / 1000)
				}
				got += " "
			}
			if got != c.want {
				t.Errorf("%s, shape %d: got %q, want %q", c.name, i, got, c.want)
			}
		}
	}
}

func TestANightOfDriftAtTheEdgeIsAtMostOneVisit(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for _, f := range shapes(t) {
		for parked := 70.0; parked <= 130; parked += 5 {
			var fixes []Fix
			for second := int64(0); second < 8*3600; second += 20 {
				fixes = append(fixes, at(second, parked+59.9*(random.Float64()-0.5)))
			}
			if got := visits(f, fixes, always); len(got) > 1 || parked < 125 && len(got) == 0 {
				t.Errorf("parked at %g m: %d visits", parked, len(got))
			}
		}
	}
}

func TestASpanChoosesVisitsAndDoesNotChangeThem(t *testing.T) {
	total := 0
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 3))
		f := shapes(t)[seed%2]
		f.Dwell = random.Int64N(2) * 90_000
		var fixes []Fix
		second := int64(0)
		for range 80 {
			second += []int64{10, 30, 60, 400, 90_000, 4_000_000}[random.IntN(6)]
			fixes = append(fixes, at(second, 220*random.NormFloat64()))
		}
		all := visits(f, fixes, always)
		total += len(all)
		for range 10 {
			from := fixes[random.IntN(len(fixes))].At + random.Int64N(3)*5000
			span := Span{from, from + 1 + random.Int64N(second*200)}
			want := slices.DeleteFunc(slices.Clone(all), func(v Visit) bool { return v.EnteredAt >= span.To || v.Ended && v.LeftAt < span.From })
			if got := visits(f, fixes, span); !slices.Equal(got, want) {
				t.Fatalf("seed %d, %v: got %v, want %v", seed, span, got, want)
			}
		}
	}
	if total < 1000 {
		t.Fatalf("only %d visits", total)
	}
}
