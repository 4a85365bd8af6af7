package watch

import (
	"fmt"

	"github.com/paulmach/orb"
)

// Change is the opening or the closing of an alert.
type Change struct {
	Rule, Revision, Fence int64
	AssetID               string
	// Detail sets apart alerts that are otherwise alike, such as two events at one instant.
	Detail string
	// Since is when the alert began. At is when that came to light, or else when it ended.
	Since, At int64
	Opens     bool
	// Displaced is set on a closing that is due to a fence's change and not to the asset.
	Displaced bool
	Value     *float64
	Point     *orb.Point
	// Text is the message of an alert that is not about an asset.
	Text string
}

// Occurrence names the alert, in the same way in its opening and its closing.
func (c Change) Occurrence() string {
	return fmt.Sprintf(occurrenceFormat, c.Rule, c.Revision, c.Since, c.Fence, c.Detail, c.AssetID)
}

const occurrenceFormat = "%d %d %d %d %q %q"

// ParseOccurrence returns the closing, but for its time, of the alert that Occurrence named.
func ParseOccurrence(text string) (c Change, err error) {
	_, err = fmt.Sscanf(text, occurrenceFormat, &c.Rule, &c.Revision, &c.Since, &c.Fence, &c.Detail, &c.AssetID)
	return c, err
}
