package motion

import (
	"iter"
	"slices"
)

const (
	// A run of up to excursion fixes is dropped when the track comes back from it.
	excursion = 60
	// With nothing to come back to, as at either end of the track, only shortRun fixes are.
	shortRun = 5
	// A receiver that has lost the sky may repeat its last position this long, and then catch up in one step.
	frozenFor = 10 * minute
	// That many kept fixes can still be taken back.
	undecided = int(frozenFor/second) + 1
)

// DropJumps leaves out fixes that imply an impossible speed. Where the track really does go on from a place that
// it cannot have driven to, it is picked up there.
func DropJumps(fixes iter.Seq[Fix], s Settings) iter.Seq[Fix] {
	return func(yield func(Fix) bool) {
		j := jumpFilter{Settings: s}
		release := func(keep int) bool {
			n := len(j.kept) - keep
			for _, f := range j.kept[:n] {
				if !yield(f) {
					return false
				}
			}
			j.kept = slices.Delete(j.kept, 0, n)
			return true
		}
		for f := range fixes {
			j.ahead = append(j.ahead, f)
			for len(j.ahead) > 2*excursion {
				j.advance()
			}
			if len(j.kept) >= 2*undecided && !release(undecided) {
				return
			}
		}
		for len(j.ahead) > 0 {
			j.advance()
		}
		release(0)
	}
}

type jumpFilter struct {
	Settings
	kept, ahead []Fix
}

func (j *jumpFilter) possible(a, b Fix) bool { return kph(a, b) <= j.MaxSpeedKph }

// advance keeps the next fix, or drops whichever side of a jump is the less credible.
func (j *jumpFilter) advance() {
	next := j.ahead[0]
	if len(j.kept) > 0 && !j.possible(j.kept[len(j.kept)-1], next) {
		run, away, behind := j.run(0), j.away(), j.behind()
		switch {
		case away > 0 && (behind == 0 || behind+j.run(away) >= away):
			j.ahead = j.ahead[away:]
			return
		case behind > 0 && run > behind:
			j.kept = j.kept[:len(j.kept)-behind]
		case run <= shortRun && (run == len(j.ahead) || behind == 0 || run < behind):
			j.ahead = j.ahead[run:]
			return
		default:
			stale := j.stale()
			j.kept, next.leap = j.kept[:len(j.kept)-stale], stale == 0
		}
	}
	j.kept, j.ahead = append(j.kept, next), j.ahead[1:]
}

// run counts the fixes ahead, from the given one, that follow on each other with no jump and no silence.
func (j *jumpFilter) run(from int) int {
	end := from + 1
	for end < len(j.ahead) && j.possible(j.ahead[end-1], j.ahead[end]) && j.ahead[end].At-j.ahead[end-1].At <= j.gap() {
		end++
	}
	return end - from
}

// away counts the fixes ahead before the track comes back, or is 0 if it does not.
func (j *jumpFilter) away() int {
	last := j.kept[len(j.kept)-1]
	jump := meters(last, j.ahead[0])
	for n := 1; n < min(len(j.ahead), excursion+1); n++ {
		before, f := j.ahead[n-1], j.ahead[n]
		// The way back may look possible, when a silence gives it the time.
		back := !j.possible(before, f) || meters(before, f) > jump/2 && meters(last, f) < jump/2
		if back && j.possible(last, f) {
			return n
		}
	}
	return 0
}

// behind counts the last kept fixes that may be the wrong ones: a short run that began the track, or that
// came after a silence or by a step as long as this jump.
func (j *jumpFilter) behind() int {
	next := j.ahead[0]
	jump := meters(j.kept[len(j.kept)-1], next)
	for n := 1; n <= shortRun; n++ {
		if n == len(j.kept) {
			return n
		}
		before, first := j.kept[len(j.kept)-n-1], j.kept[len(j.kept)-n]
		if (first.At-before.At > j.gap() || meters(before, first) > jump/2) && j.possible(before, next) {
			return n
		}
	}
	return 0
}

// stale counts the last kept fixes that lagged behind a moving asset, if leaving them out explains the jump.
func (j *jumpFilter) stale() int {
	last, next := j.kept[len(j.kept)-1], j.ahead[0]
	n := 1
	for n < len(j.kept) && j.kept[len(j.kept)-n-1].at(last) == j.kept[len(j.kept)-n-1] {
		n++
	}
	if n == len(j.kept) {
		return 0
	}
	if before := j.kept[len(j.kept)-n-1]; next.At-before.At <= frozenFor && kph(before, next) <= j.MaxSpeedKph/2 && !j.kept[len(j.kept)-n].leap {
		return n
	}
	return 0
}

// A stray is no further than this from where the asset stands.
const strayMeters = 1000

// dropStrays leaves out a lone fix that lies off a standing asset, at a speed that is possible and that it does not claim.
func dropStrays(fixes iter.Seq[Fix], s Settings) iter.Seq[Fix] {
	return func(yield func(Fix) bool) {
		var window []Fix // two that have been passed on, and one that has not
		near := func(a, b Fix) bool { return meters(a, b) <= s.haltRadius() }
		for f := range fixes {
			if len(window) == 3 {
				odd, before := window[2], window[1]
				if !odd.driving() && !near(before, odd) && near(before, f) && near(window[0], before) && meters(before, odd) <= strayMeters {
					window[2] = f
					continue
				}
				window = slices.Delete(window, 0, 1)
			}
			if len(window) > 0 && !yield(window[len(window)-1]) {
				return
			}
			window = append(window, f)
		}
		if len(window) > 0 {
			yield(window[len(window)-1])
		}
	}
}
