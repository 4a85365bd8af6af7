// Package asset takes trackers' reports and answers where each asset is and has been.
package asset

import (
	"context"
	"time"

	"go.uber.org/fx"

	"modulith/modules/asset/internal/ingest"
	"modulith/modules/asset/internal/store"
	"modulith/modules/asset/internal/telemetry"
	"modulith/platform/app"
	"modulith/platform/auth"
	"modulith/platform/worker"
)

// Module provides Telemetry.
var Module = app.Module{
	Name:    "asset",
	Aliases: []string{"tracking"},
	Options: fx.Options(
		fx.Provide(store.New, ingest.NewHandler, telemetry.NewReader, fx.Private),
		fx.Provide(func(reader *telemetry.Reader) Telemetry { return reader }),
		app.Contribute(parts),
	),
}

func parts(reports *store.Store, track *ingest.Handler, reader *telemetry.Reader) app.Parts {
	return app.Parts{
		Groups: []auth.Group{
			{Prefix: "/api/v1/asset/track", Aliases: []string{"/v1/asset/track"}, Realm: auth.M2M, Routes: track.Routes},
			{Prefix: "/api/v1/device/track", Realm: auth.Device, Routes: track.Routes},
			{Prefix: "/api/v1/orgs/:org/assets", Routes: reader.Routes},
		},
		Workers: []worker.Worker{{Name: "reports", Start: reports.Start, Stop: reports.Stop}},
	}
}

// Telemetry is what other modules may ask of this one. Take it as optional: the module can be off.
type Telemetry interface {
	// Latest returns, by asset id, the state of those assets that have reported to the context's
	// organization. It makes two queries however many are asked for.
	Latest(ctx context.Context, assetIDs []string) (map[string]State, error)
	// PositionsAt returns the fix nearest to each of times, or nil where there is none within 5 minutes.
	PositionsAt(ctx context.Context, assetID string, times []time.Time) ([]*Position, error)
}

// The values that Telemetry returns.
type (
	State    = telemetry.AssetState
	Position = telemetry.Position
	Metric   = telemetry.MetricValue
)
