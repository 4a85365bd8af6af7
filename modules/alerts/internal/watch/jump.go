package watch

import "modulith/modules/alerts/internal/fence"

const (
	// maxKph is the speed that no truck reaches.
	maxKph = 250
	// drift is how far apart two fixes of one place may be, in metres.
	drift = fence.DefaultMargin
	// A place that cannot have been driven to is believed after trustedRun fixes over trustedMillis.
	trustedRun    = 6
	trustedMillis = 60 * 1000
)

func kph(meters float64, millis int64) float64 { return meters * 3600 / float64(millis) }

func possible(meters float64, millis int64) bool {
	return meters <= drift || kph(meters, millis) <= maxKph
}

// verdict is what becomes of a fix.
type verdict int

const (
	ignored   verdict = iota // late, or a jump
	followed                 // it follows on from the fix before
	relocated                // the asset really is somewhere that it cannot have driven to
	corrected                // it was the asset's first few fixes that were wrong
)

// admit judges a fix, and makes it the asset's unless it is ignored. Unlike a reader of history it cannot
// look ahead, so it doubts a jump until the fixes after it have borne it out.
func (a *Asset) admit(fix fence.Fix) (fence.Move, verdict) {
	if a.Run == 0 {
		a.Fix, a.Run = fix, 1
		return fence.Move{To: fix}, followed
	}
	if fix.At <= a.Fix.At || a.StrayRun > 0 && fix.At <= a.Stray.At {
		return fence.Move{}, ignored
	}
	meters, straying := fence.Distance(a.Fix.Point, fix.Point), false
	if a.StrayRun > 0 && fix.At-a.Stray.At < 10*trustedMillis {
		// Time alone makes any place possible, so a fix that keeps to the strays is one of them.
		fromStray := fence.Distance(a.Stray.Point, fix.Point)
		straying = fromStray < meters/2 && possible(fromStray, fix.At-a.Stray.At)
	}
	move, result := fence.Move{To: fix}, relocated
	switch {
	case straying:
		a.Stray, a.StrayRun = fix, a.StrayRun+1
		if a.Run <= 2 && a.StrayRun > a.Run {
			result = corrected
		} else if a.StrayRun < trustedRun || fix.At-a.StraySince < trustedMillis {
			return move, ignored
		}
		a.Run = min(a.StrayRun, trustedRun)
	case possible(meters, fix.At-a.Fix.At):
		move, result, a.Run = fence.Between(a.Fix, fix, meters), followed, min(a.Run+1, trustedRun)
	default:
		a.Stray, a.StrayRun, a.StraySince = fix, 1, fix.At
		return move, ignored
	}
	a.Fix, a.Stray, a.StrayRun, a.StraySince = fix, fence.Fix{}, 0, 0
	return move, result
}
