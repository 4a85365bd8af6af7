// Package alerts keeps geofences and rules, raises alerts from trackers' reports, and tells webhooks about them.
package alerts

import (
	"log/slog"

	"go.uber.org/fx"

	"modulith/modules/asset"
	"modulith/platform/app"
	"modulith/platform/auth"
	"modulith/platform/clock"
	"modulith/platform/database"
	"modulith/platform/security"
	"modulith/platform/tenant"
)

const moduleName = "alerts"

// Module uses the asset and drivers modules when they are on.
var Module = app.Module{
	Name:    moduleName,
	Options: fx.Options(fx.Provide(newService, fx.Private), app.Contribute(parts)),
}

func parts(s *service) app.Parts {
	return app.Parts{
		Groups: []auth.Group{
			{Prefix: tenant.OrgPrefix + "/geofences", Routes: s.geofenceRoutes},
			{Prefix: tenant.OrgPrefix + "/rules", Routes: s.ruleRoutes},
			{Prefix: tenant.OrgPrefix + "/alerts", Routes: s.alertRoutes},
			{Prefix: tenant.OrgPrefix + "/webhooks", Routes: s.webhookRoutes},
		},
	}
}

type needs struct {
	fx.In
	DB        *database.DB
	Tenants   *tenant.Directory
	Vault     *security.Vault
	Now       clock.Clock
	Log       *slog.Logger
	Telemetry asset.Telemetry `optional:"true"`
}

// service is what the routes and the workers share.
type service struct {
	db        *database.DB
	tenants   *tenant.Directory
	vault     *security.Vault
	now       clock.Clock
	log       *slog.Logger
	telemetry asset.Telemetry
}

func newService(n needs) *service {
	return &service{db: n.DB, tenants: n.Tenants, vault: n.Vault, now: n.Now, log: n.Log, telemetry: n.Telemetry}
}
