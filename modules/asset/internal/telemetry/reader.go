// Package telemetry serves what an organization reads of its assets: latest states and history.
package telemetry

import (
	"context"
	"net/http"
	"slices"

	"modulith/modules/asset/internal/report"
	"modulith/modules/asset/internal/store"
	"modulith/platform/api"
	"modulith/platform/security"
	"modulith/platform/tenant"
)

// Reader reads the store through the client keys of the context's organization, and no others.
type Reader struct {
	store   *store.Store
	tenants *tenant.Directory
}

// NewReader returns a Reader.
func NewReader(reports *store.Store, tenants *tenant.Directory) *Reader {
	return &Reader{store: reports, tenants: tenants}
}

// Routes registers the reads under an organization's /assets.
func (r *Reader) Routes(router *api.Router) {
	get := func(path, summary string) api.Op {
		return api.Op{Method: http.MethodGet, Path: path, Scope: security.AssetRead, Summary: summary}
	}
	api.Handle(router, get("", "List assets with their latest state"), r.list)
	api.Handle(router, get("/{assetId}", "Get an asset's latest state"), r.get)
	api.Handle(router, get("/{assetId}/positions", "List an asset's positions"), r.positions)
	api.Handle(router, get("/{assetId}/reports", "List an asset's reports as they were sent"), r.reports)
	api.Handle(router, get("/{assetId}/metrics/{key}", "List the values of one metric"), r.series)
}

// Latest returns the state of those of the assets that have reported.
func (r *Reader) Latest(ctx context.Context, assetIDs []string) (map[string]AssetState, error) {
	clients, err := r.tenants.ClientKeys(ctx)
	if err != nil {
		return nil, err
	}
	states, err := r.store.States(ctx, clients, assetIDs)
	if err != nil {
		return nil, err
	}
	latest := make(map[string]AssetState, len(states))
	for id, state := range states {
		latest[id] = newAssetState(id, state)
	}
	return latest, nil
}

// AssetPath names the asset of a request.
type AssetPath struct {
	AssetID string `path:"assetId"`
}

// find returns the organization's client keys and the asset's state, or a 404.
func (r *Reader) find(ctx context.Context, assetID string) ([]int64, report.State, error) {
	clients, err := r.tenants.ClientKeys(ctx)
	if err != nil {
		return nil, report.State{}, err
	}
	states, err := r.store.States(ctx, clients, []string{assetID})
	state, known := states[assetID]
	if err == nil && !known {
		err = api.NotFound("no asset %.128q has reported to this organization", assetID)
	}
	return clients, state, err
}

func (r *Reader) get(ctx context.Context, in *AssetPath) (*api.Body[AssetState], error) {
	_, state, err := r.find(ctx, in.AssetID)
	return api.Reply(newAssetState(in.AssetID, state), err)
}

// A list loads states this many at a time, so that it can stop when the page is full.
const statesPerQuery = 250

func (r *Reader) list(ctx context.Context, in *Paging) (*api.Body[page[AssetState]], error) {
	after, err := assetAfter(in.Cursor)
	if err != nil {
		return nil, err
	}
	clients, err := r.tenants.ClientKeys(ctx)
	if err != nil {
		return nil, err
	}
	ids, err := r.store.AssetIDs(ctx, clients, after, in.Limit+1)
	if err != nil {
		return nil, err
	}
	p := newPage[AssetState](in.Limit)
	for some := range slices.Chunk(ids, statesPerQuery) {
		states, err := r.store.States(ctx, clients, some)
		if err != nil {
			return nil, err
		}
		for _, id := range some {
			if p.full() {
				return p.endBefore(assetCursor(after))
			}
			if state, known := states[id]; known {
				p.add(newAssetState(id, state), encodedSize(state))
			} else {
				p.room-- // its first report is still being committed
			}
			after = id
		}
	}
	return p.end()
}

// encodedSize estimates the size of a state as JSON.
func encodedSize(state report.State) int {
	size := 256
	for _, m := range state.Metrics {
		size += 64 + len(m.Key) + len(m.Value)
	}
	return size
}
