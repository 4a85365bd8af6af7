package motion

import "iter"

// Step is the time between two fixes.
type Step struct {
	From, To Fix
	// Episode numbers the trips and stops, so that the steps of each share one.
	Episode int
	InTrip  bool
	// Standing is set in a stop, and in a halt within a trip. Idle is standing with the engine running.
	Standing, Idle bool
	Meters         float64
	// Reported is the speed that the device gave, and Derived the one that the positions show, in km/h.
	Reported, Derived float64
}

// A trip is measured this many fixes at a time.
const stretchFixes = 4096

// Steps tells what an asset did between its fixes. Time for which that is not known has no step.
func Steps(fixes iter.Seq[Fix], s Settings) iter.Seq[Step] {
	return func(yield func(Step) bool) {
		w := walker{Settings: s, yield: yield}
		for f := range findHalts(bridgeSilences(dropStrays(DropJumps(fixes, s), s), s), s) {
			switch {
			case len(w.pending) == 0:
				w.park(f)
			case w.inTrip:
				w.drive(f)
			default:
				w.stand(f)
			}
			if w.stopped {
				return
			}
		}
		w.flush()
	}
}

// walker is either in a trip or parked at a place.
type walker struct {
	Settings
	yield   func(Step) bool
	stopped bool

	episode int
	inTrip  bool
	place   Fix
	// pending begins with the fix that the last step ended on.
	pending []Fix
}

func (w *walker) last() Fix { return w.pending[len(w.pending)-1] }

// park begins a stop at f.
func (w *walker) park(f Fix) {
	w.episode, w.inTrip, w.place, w.pending = w.episode+1, false, f, append(w.pending[:0], f)
}

// unpowered reports whether any way from the last fix to f was made with the engine off: drift, a tow or a ferry.
func (w *walker) unpowered(f Fix) bool { return w.last().Engine == Off && f.Engine == Off }

func (w *walker) drive(f Fix) {
	last := w.last()
	switch {
	case f.leap && f.At-last.At >= w.stop():
		w.flush()
		w.park(f)
	case w.unpowered(f) && meters(last, f) > w.haltRadius():
		w.flush()
		w.park(last)
		w.stand(f)
	case f.resting:
		w.pending = append(w.pending, f)
		w.flush()
		w.park(f)
	default:
		if w.pending = append(w.pending, f); len(w.pending) == stretchFixes {
			w.flush()
		}
	}
}

func (w *walker) stand(f Fix) {
	distance := meters(w.place, f)
	away := distance > max(w.MinTripMeters, w.haltRadius())
	switch last := w.last(); {
	case away && (f.leap || last.Engine == Off && meters(w.place, last) > w.MinTripMeters && (f.resting || f.Engine != Off && meters(last, f) < distance/2)):
		// It did not drive here, but here it is.
		w.flush()
		w.park(f)
	case away && !w.unpowered(f):
		w.pending[0] = w.pending[0].at(w.place)
		w.episode, w.inTrip = w.episode+1, true
		w.drive(f)
	default:
		// What is neither at rest nor away may be the start of a trip, and waits.
		w.pending = append(w.pending, f)
		if f.resting || f.Engine == Off || f.still && distance <= w.haltRadius() || len(w.pending) == stretchFixes {
			w.flush()
		}
	}
}

// flush makes steps of the pending fixes.
func (w *walker) flush() {
	if len(w.pending) < 2 {
		return
	}
	var lengths []float64
	if w.inTrip {
		lengths = w.measure(w.pending)
	}
	for i, to := range w.pending[1:] {
		from := w.pending[i]
		step := Step{From: from, To: to, Episode: w.episode, InTrip: w.inTrip, Standing: !w.inTrip || to.still}
		// In a halt on the way the engine runs, unless the device says otherwise.
		step.Idle = step.Standing && to.At-from.At <= w.gap() && (from.Engine == On || w.inTrip && from.Engine == Unknown)
		if w.inTrip {
			step.Meters, step.Reported, step.Derived = lengths[i], max(w.credible(from), w.credible(to)), derivedSpeed(w.pending[:i+2])
		} else {
			step.From, step.To = from.at(w.place), to.at(w.place)
		}
		w.stopped = w.stopped || !w.yield(step)
	}
	w.pending = append(w.pending[:0], w.last())
}

func (w *walker) credible(f Fix) float64 {
	if f.Speed.Value > w.MaxSpeedKph {
		return 0
	}
	return f.Speed.Value
}

// Over less time than this, noise in the positions would pass for speed.
const speedWindow = 30 * second

// derivedSpeed is the speed up to the last of the fixes.
func derivedSpeed(fixes []Fix) float64 {
	last := fixes[len(fixes)-1]
	for i := len(fixes) - 1; i > 0 && !fixes[i].leap; i-- {
		if before := fixes[i-1]; last.At-before.At >= speedWindow {
			return kph(before, last)
		}
	}
	return 0
}
