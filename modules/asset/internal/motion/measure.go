package motion

import (
	"math"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
	"github.com/paulmach/orb/simplify"
)

// measure returns the length of each step of a drive. Noise makes a track zigzag, and at one fix a second would add a
// tenth or more, so the track is first straightened by as much as it is noisy and no more. Corners stay.
func (s Settings) measure(fixes []Fix) []float64 {
	lengths := make([]float64, 0, len(fixes)-1)
	start := 0
	for end := 1; end <= len(fixes); end++ {
		if end == len(fixes) || fixes[end].leap {
			lengths = append(s.appendLengths(lengths, fixes[start:end]), 0)
			start = end
		}
	}
	return lengths
}

func (s Settings) appendLengths(lengths []float64, fixes []Fix) []float64 {
	// The track is laid flat step by step, which keeps its local shape however far it goes.
	track := make(orb.LineString, len(fixes))
	for i := 1; i < len(fixes); i++ {
		east, north := offset(fixes[i-1], fixes[i])
		track[i] = orb.Point{track[i-1].X() + east, track[i-1].Y() + north}
	}
	corners := simplify.DouglasPeucker(min(noise(track), s.DriftMeters)).LineString(track.Clone())

	// Each straight's length is shared among its steps in proportion to their own.
	from := 0
	for to := 1; to < len(fixes); to++ {
		if to < len(fixes)-1 && (len(corners) < 3 || track[to] != corners[1]) {
			continue
		}
		first, zigzag := len(lengths), 0.0
		for i := from; i < to; i++ {
			lengths = append(lengths, meters(fixes[i], fixes[i+1]))
			zigzag += lengths[len(lengths)-1]
		}
		if zigzag > 0 {
			share := meters(fixes[from], fixes[to]) / zigzag
			for i := first; i < len(lengths); i++ {
				lengths[i] *= share
			}
		}
		from, corners = to, corners[min(1, len(corners)):]
	}
	return lengths
}

// noise is how far off the true line a fix may be. It is judged by how far the typical one lies off the line
// between its neighbours, which on most of any road is straight.
func noise(track orb.LineString) float64 {
	var off []float64
	for i := 2; i < len(track); i++ {
		if track[i] != track[i-1] && track[i-1] != track[i-2] {
			off = append(off, planar.DistanceFromSegment(track[i-2], track[i], track[i-1]))
		}
	}
	if len(off) == 0 {
		return 0
	}
	return math.Max(6*median(off), 0.5)
}
