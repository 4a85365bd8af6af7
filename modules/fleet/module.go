// Package fleet keeps an organization's trucks, trailers and carriers.
package fleet

import (
	"context"

	"go.uber.org/fx"

	"modulith/modules/asset"
	"modulith/platform/app"
	"modulith/platform/auth"
	"modulith/platform/records"
	"modulith/platform/tenant"
)

// Module provides Directory.
var Module = app.Module{
	Name: "fleet",
	Options: fx.Options(
		fx.Provide(newStores, fx.Private),
		fx.Provide(func(s *stores) Directory { return s }),
		app.Contribute(parts),
	),
}

type needs struct {
	fx.In
	Stores    *stores
	Telemetry asset.Telemetry `optional:"true"`
}

func parts(in needs) app.Parts {
	const prefix = tenant.OrgPrefix + "/fleet"
	return app.Parts{Groups: []auth.Group{
		{Prefix: prefix + "/trucks", Routes: liveTrucks{in.Stores.trucks, in.Telemetry}.routes},
		{Prefix: prefix + "/trailers", Routes: in.Stores.trailers.Routes},
		{Prefix: prefix + "/carriers", Routes: in.Stores.carriers.Routes},
	}}
}

// Directory is what other modules may ask of this one, about the context's organization.
// Take it as optional: the module can be off. What does not exist is left out of a map.
type Directory interface {
	Trucks(ctx context.Context, ids []int64) (map[int64]Truck, error)
	Trailers(ctx context.Context, ids []int64) (map[int64]Trailer, error)
	// TrucksByAsset prefers an active truck where several name one asset, and then the newest.
	TrucksByAsset(ctx context.Context, assetIDs []string) (map[string]Truck, error)
	// CarriersExpiringBy lists those, of any status, whose licence ends on or before last, soonest first.
	CarriersExpiringBy(ctx context.Context, last records.Date) ([]Carrier, error)
}
