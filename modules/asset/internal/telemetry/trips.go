package telemetry

import (
	"context"
	"iter"
	"math"
	"time"

	"modulith/modules/asset/internal/motion"
	"modulith/modules/asset/internal/report"
	"modulith/modules/asset/internal/store"
	"modulith/platform/api"
)

// Trips are worked out from the stored reports on every read, so late data and new thresholds correct them.

// Trip is a drive from one stop to the next, or the part of it that lies in the span asked for.
type Trip struct {
	StartedAt   time.Time `json:"startedAt"`
	EndedAt     time.Time `json:"endedAt"`
	DistanceKm  float64   `json:"distanceKm"`
	MaxSpeed    float64   `json:"maxSpeed" doc:"km/h"`
	IdleSeconds int64     `json:"idleSeconds"`
	Start       Place     `json:"start"`
	End         Place     `json:"end"`
}

// Place is a point on the map.
type Place struct {
	Latitude  float64 `json:"latitude"`
	Longitude float64 `json:"longitude"`
}

// Stop is a time that an asset stood in one place.
type Stop struct {
	StartedAt time.Time `json:"startedAt"`
	EndedAt   time.Time `json:"endedAt"`
	Place
	IdleSeconds int64 `json:"idleSeconds"`
}

// DrivingSummary sums up a span of time.
type DrivingSummary struct {
	DistanceKm    float64 `json:"distanceKm"`
	Trips         int     `json:"trips" doc:"Those that overlap the span"`
	MovingSeconds int64   `json:"movingSeconds"`
	IdleSeconds   int64   `json:"idleSeconds" doc:"Standing with the engine running"`
	MaxSpeed      float64 `json:"maxSpeed" doc:"km/h"`
}

func rounded(value, perUnit float64) float64 { return math.Round(value*perUnit) / perUnit }

func newPlace(f motion.Fix) Place { return Place{rounded(f.Latitude, 1e7), rounded(f.Longitude, 1e7)} }

func newSummary(t motion.Tally) DrivingSummary {
	return DrivingSummary{math.Round(t.Meters) / 1000, t.Trips, t.MovingMillis / 1000, t.IdleMillis / 1000, rounded(t.MaxSpeed(), 10)}
}

func newTrip(e motion.Episode) Trip {
	sum := newSummary(e.Tally)
	return Trip{timeAt(e.Start.At), timeAt(e.End.At), sum.DistanceKm, sum.MaxSpeed, sum.IdleSeconds, newPlace(e.Start), newPlace(e.End)}
}

func newStop(e motion.Episode) Stop {
	return Stop{timeAt(e.Start.At), timeAt(e.End.At), newPlace(e.Start), e.IdleMillis / 1000}
}

// journey reads assets' histories for the motion package. A failure ends the fixes early and is left in err.
type journey struct {
	store    *store.Store
	clients  []int64
	settings motion.Settings
	err      error
}

func (r *Reader) newJourney(ctx context.Context) (*journey, error) {
	clients, err := r.tenants.ClientKeys(ctx)
	if err != nil {
		return nil, err
	}
	settings, err := r.settings(ctx)
	return &journey{store: r.store, clients: clients, settings: settings.Settings}, err
}

// fixes yields one for each instant in and around [from, to): the same one as /positions.
func (j *journey) fixes(ctx context.Context, assetID string, from, to int64) iter.Seq[motion.Fix] {
	margin := j.settings.Margin().Milliseconds()
	span := store.Span{From: report.FirstKeyAt(from - margin), To: to + margin}
	return func(yield func(motion.Fix) bool) {
		var ignition motion.Ignition
		last := int64(math.MinInt64)
		for reading, err := range j.store.Readings(ctx, j.clients, assetID, span) {
			if err != nil {
				j.err = err
				return
			}
			if f, ok := ignition.Fix(reading, j.settings); ok && f.At != last {
				if last = f.At; !yield(f) {
					return
				}
			}
		}
	}
}

func (j *journey) steps(ctx context.Context, assetID string, from, to int64) iter.Seq[motion.Step] {
	return motion.Steps(j.fixes(ctx, assetID, from, to), j.settings)
}

func (j *journey) episodes(ctx context.Context, assetID string, from, to int64) iter.Seq[motion.Episode] {
	return motion.Episodes(j.steps(ctx, assetID, from, to), from, to, j.settings)
}

// Track yields an asset's fixes in [from, to), oldest first and without jumps.
func (r *Reader) Track(ctx context.Context, assetID string, from, to time.Time) iter.Seq2[Position, error] {
	return func(yield func(Position, error) bool) {
		j, err := r.newJourney(ctx)
		if err != nil {
			yield(Position{}, err)
			return
		}
		start, end := from.UnixMilli(), to.UnixMilli()
		for f := range motion.DropJumps(j.fixes(ctx, assetID, start, end), j.settings) {
			if f.At >= end {
				break
			}
			if f.At >= start && !yield(newPosition(report.Position{Key: report.Key{At: f.At}, Fix: f.Fix}), nil) {
				return
			}
		}
		if j.err != nil {
			yield(Position{}, j.err)
		}
	}
}

// Trips returns an asset's trips in [from, to), cut to that span.
func (r *Reader) Trips(ctx context.Context, assetID string, from, to time.Time) ([]Trip, error) {
	j, err := r.newJourney(ctx)
	if err != nil {
		return nil, err
	}
	var trips []Trip
	for e := range j.episodes(ctx, assetID, from.UnixMilli(), to.UnixMilli()) {
		if e.IsTrip {
			trips = append(trips, newTrip(e))
		}
	}
	return trips, j.err
}

func (r *Reader) trips(ctx context.Context, q *HistoryQuery) (*api.Body[api.Listing[Trip]], error) {
	return episodePage(ctx, r, q, true, newTrip)
}

func (r *Reader) stops(ctx context.Context, q *HistoryQuery) (*api.Body[api.Listing[Stop]], error) {
	return episodePage(ctx, r, q, false, newStop)
}

func episodePage[T Trip | Stop](ctx context.Context, r *Reader, q *HistoryQuery, trips bool, item func(motion.Episode) T) (*api.Body[api.Listing[T]], error) {
	h, err := r.history(ctx, q)
	if err != nil {
		return nil, err
	}
	j, err := r.newJourney(ctx)
	if err != nil {
		return nil, err
	}
	p := newPage[T](q.Limit)
	var lastEnd int64
	for e := range j.episodes(ctx, q.AssetID, h.span.From.At, h.span.To) {
		if e.IsTrip != trips {
			continue
		}
		if p.full() && j.err == nil {
			// The next page starts well between two items, so that neither is cut.
			return p.endBefore(keyCursor(report.FirstKeyAt(lastEnd + (e.Start.At-lastEnd)/2)))
		}
		p.add(item(e), 0)
		lastEnd = e.End.At
	}
	if j.err != nil {
		return nil, j.err
	}
	return p.end()
}

type summaryQuery struct {
	AssetPath
	api.Span
}

func (r *Reader) summary(ctx context.Context, q *summaryQuery) (*api.Body[DrivingSummary], error) {
	h, err := r.history(ctx, &HistoryQuery{AssetPath: q.AssetPath, Span: q.Span})
	if err != nil {
		return nil, err
	}
	j, err := r.newJourney(ctx)
	if err != nil {
		return nil, err
	}
	var tally motion.Tally
	for step := range j.steps(ctx, q.AssetID, h.span.From.At, h.span.To) {
		if part, ok := step.Clip(h.span.From.At, h.span.To); ok {
			tally.Add(part)
		}
	}
	return api.Reply(newSummary(tally), j.err)
}
