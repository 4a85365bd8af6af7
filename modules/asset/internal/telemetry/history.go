package telemetry

import (
	"context"
	"encoding/json"
	"time"

	"modulith/modules/asset/internal/report"
	"modulith/modules/asset/internal/store"
	"modulith/platform/api"
)

// HistoryQuery asks for a page of an asset's past.
type HistoryQuery struct {
	AssetPath
	api.Resume
	api.Span
}

func (q *HistoryQuery) span() (store.Span, error) {
	from, to, err := q.Times()
	if err != nil {
		return store.Span{}, err
	}
	span := store.Span{From: report.FirstKeyAt(from.UnixMilli()), To: to.UnixMilli()}
	if q.To == "" {
		span.To++ // the very last instant is part of all history
	}
	if q.Cursor != "" {
		next, err := keyFrom(q.Cursor)
		if err != nil {
			return store.Span{}, err
		}
		if next.Compare(span.From) > 0 {
			span.From = next
		}
	}
	return span, nil
}

// history is a checked HistoryQuery.
type history struct {
	clients []int64
	state   report.State
	span    store.Span
}

func (r *Reader) history(ctx context.Context, q *HistoryQuery) (h history, err error) {
	if h.span, err = q.span(); err == nil {
		h.clients, h.state, err = r.find(ctx, q.AssetID)
	}
	return h, err
}

func (r *Reader) positions(ctx context.Context, q *HistoryQuery) (*api.Body[api.Listing[Position]], error) {
	h, err := r.history(ctx, q)
	if err != nil {
		return nil, err
	}
	p := newPage[Position](q.Limit)
	if h.state.Position == nil {
		return p.end()
	}
	// There is no fix after the latest, however many reports follow it.
	for position, err := range r.store.Positions(ctx, h.clients, q.AssetID, h.span.From.At, min(h.span.To, h.state.Position.At+1)) {
		if err != nil {
			return nil, err
		}
		if p.full() {
			return p.endBefore(keyCursor(report.FirstKeyAt(position.At)))
		}
		p.add(newPosition(position), 0)
	}
	return p.end()
}

func (r *Reader) reports(ctx context.Context, q *HistoryQuery) (*api.Body[api.Listing[json.RawMessage]], error) {
	h, err := r.history(ctx, q)
	if err != nil {
		return nil, err
	}
	p := newPage[json.RawMessage](q.Limit)
	for record, err := range r.store.Records(ctx, h.clients, q.AssetID, h.span) {
		if err != nil {
			return nil, err
		}
		if p.full() {
			return p.endBefore(keyCursor(record.Key))
		}
		body, err := record.Annotated()
		if err != nil {
			return nil, err
		}
		p.add(body, len(body))
	}
	return p.end()
}

type seriesQuery struct {
	HistoryQuery
	Key string `path:"key"`
}

type seriesPoint struct {
	Timestamp time.Time       `json:"timestamp"`
	Value     json.RawMessage `json:"value"`
}

func (r *Reader) series(ctx context.Context, q *seriesQuery) (*api.Body[api.Listing[seriesPoint]], error) {
	h, err := r.history(ctx, &q.HistoryQuery)
	if err != nil {
		return nil, err
	}
	values, err := r.store.Series(ctx, h.clients, q.AssetID, h.state,
		store.SeriesQuery{Key: q.Key, From: h.span.From.At, To: h.span.To, Limit: q.Limit + 1})
	if err != nil {
		return nil, err
	}
	p := newPage[seriesPoint](q.Limit)
	for _, m := range values {
		if p.full() {
			return p.endBefore(keyCursor(report.FirstKeyAt(m.At)))
		}
		p.add(seriesPoint{Timestamp: timeAt(m.At), Value: json.RawMessage(m.Value)}, len(m.Value))
	}
	return p.end()
}
