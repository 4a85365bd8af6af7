package fence

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
)

// MaxPositions bounds the work of testing one fix against one shape.
const MaxPositions = 10_000

// position has pointers so that null is not read as zero.
type position []*float64

// Parse reads a GeoJSON geometry's type and coordinates. radius, in metres, is for a Point.
// Its errors are written for whoever drew the shape.
func Parse(kind string, coordinates json.RawMessage, radius float64) (Shape, error) {
	switch kind {
	case "Point":
		var center position
		if json.Unmarshal(coordinates, &center) != nil {
			return nil, errors.New("a Point's coordinates must be two numbers, [longitude, latitude]")
		}
		p, err := center.point()
		if err != nil {
			return nil, fmt.Errorf("the centre %w", err)
		}
		return newCircle(p, radius), nil
	case "Polygon":
		var rings [][]position
		if json.Unmarshal(coordinates, &rings) != nil {
			return nil, errors.New("a Polygon's coordinates must be a list of rings of numbers, [[[longitude, latitude], ...]]")
		}
		return parseArea([][][]position{rings})
	case "MultiPolygon":
		var polygons [][][]position
		if json.Unmarshal(coordinates, &polygons) != nil || len(polygons) == 0 {
			return nil, errors.New("a MultiPolygon's coordinates must be a list of one or more polygons, [[[[longitude, latitude], ...]]]")
		}
		return parseArea(polygons)
	}
	return nil, fmt.Errorf("the type must be Polygon, MultiPolygon or Point, not %.40q", kind)
}

func (p position) point() (orb.Point, error) {
	switch {
	case len(p) < 2 || p[0] == nil || p[1] == nil:
		return orb.Point{}, errors.New("must be [longitude, latitude]")
	case math.Abs(*p[1]) > 90:
		return orb.Point{}, fmt.Errorf("has latitude %g, outside -90 to 90; the order is [longitude, latitude]", *p[1])
	case math.Abs(*p[0]) > 180:
		return orb.Point{}, fmt.Errorf("has longitude %g, outside -180 to 180", *p[0])
	}
	return orb.Point{*p[0], *p[1]}, nil
}

func parseArea(polygons [][][]position) (Shape, error) {
	var shape area
	positions := 0
	for i, rings := range polygons {
		for _, ring := range rings {
			positions += len(ring)
		}
		if positions > MaxPositions {
			return nil, fmt.Errorf("has more than %d positions; simplify it", MaxPositions)
		}
		polygon, err := parsePolygon(rings)
		if err != nil {
			if len(polygons) > 1 {
				err = fmt.Errorf("polygon %d: %w", i+1, err)
			}
			return nil, err
		}
		shape.polygons, shape.bounds = append(shape.polygons, polygon), append(shape.bounds, polygon.Bound())
	}
	return shape, nil
}

func ringName(index int) string {
	if index == 0 {
		return "the outer ring"
	}
	return fmt.Sprintf("hole %d", index)
}

func parsePolygon(rings [][]position) (orb.Polygon, error) {
	if len(rings) == 0 {
		return nil, errors.New("a polygon needs an outer ring")
	}
	var polygon orb.Polygon
	for i, positions := range rings {
		ring, err := parseRing(positions, polygon)
		if err != nil {
			return nil, fmt.Errorf("%s %w", ringName(i), err)
		}
		polygon = append(polygon, ring)
	}
	if err := checkEdges(polygon); err != nil {
		return nil, err
	}
	for i, ring := range polygon {
		// About a hundredth of a square metre: what rounding leaves of points on one line.
		if math.Abs(planar.Area(ring)) < 1e-12 {
			return nil, fmt.Errorf("%s encloses no area", ringName(i))
		}
		if i > 0 && !encloses(polygon[0], ring) {
			return nil, fmt.Errorf("%s is not inside the outer ring; use a MultiPolygon for separate areas", ringName(i))
		}
	}
	return polygon, nil
}

func encloses(outer, inner orb.Ring) bool {
	return !slices.ContainsFunc(inner, func(p orb.Point) bool { return !planar.RingContains(outer, p) })
}

// parseRing takes each edge the short way round, so a ring may cross the 180th meridian. earlier holds the rings before it.
func parseRing(positions []position, earlier orb.Polygon) (orb.Ring, error) {
	if len(positions) < 4 {
		return nil, fmt.Errorf("has %d positions and needs at least 4, the last the same as the first", len(positions))
	}
	ring := make(orb.Ring, len(positions))
	for i, position := range positions {
		p, err := position.point()
		switch {
		case err != nil:
			return nil, fmt.Errorf("at position %d %w", i+1, err)
		case i > 0:
			p = near(p, ring[i-1][0])
		case len(earlier) > 0:
			p = near(p, earlier[0].Bound().Center()[0])
		}
		ring[i] = p
	}
	first, last := ring[0], ring[len(ring)-1]
	switch bound := ring.Bound(); {
	case bound.Max[0]-bound.Min[0] >= 360:
		return nil, errors.New("goes all the way round the globe; split it into a MultiPolygon")
	case first != last:
		return nil, errors.New("is not closed: its last position must be the same as its first")
	}
	return slices.Compact(ring), nil
}

// checkEdges refuses edges that cross. Rings may touch one another at a corner, as GeoJSON allows.
func checkEdges(polygon orb.Polygon) error {
	type edge struct {
		ring, n int
		a, b    orb.Point
		bound   orb.Bound
	}
	var edges []edge
	for i, ring := range polygon {
		for n := range len(ring) - 1 {
			edges = append(edges, edge{i, n, ring[n], ring[n+1], ring[n].Bound().Extend(ring[n+1])})
		}
	}
	slices.SortFunc(edges, func(e, f edge) int { return cmp.Compare(e.bound.Min[0], f.bound.Min[0]) })
	atEnd := func(along float64) bool { return along < 1e-9 || along > 1-1e-9 }
	for i, e := range edges {
		for _, f := range edges[i+1:] {
			if f.bound.Min[0] > e.bound.Max[0] {
				break
			}
			apart := max(e.n-f.n, f.n-e.n)
			if !e.bound.Intersects(f.bound) || e.ring == f.ring && (apart == 1 || apart == len(polygon[e.ring])-2) {
				continue
			}
			alongE, alongF, meet := intersection(e.a, e.b, f.a, f.b)
			if !meet || e.ring != f.ring && (atEnd(alongE) || atEnd(alongF)) {
				continue
			}
			other := "itself"
			if e.ring != f.ring {
				other = ringName(min(e.ring, f.ring))
			}
			at := near(orb.Point{e.a[0] + alongE*(e.b[0]-e.a[0]), e.a[1] + alongE*(e.b[1]-e.a[1])}, 0)
			return fmt.Errorf("%s crosses %s at [%.6f, %.6f]", ringName(max(e.ring, f.ring)), other, at[0], at[1])
		}
	}
	return nil
}
