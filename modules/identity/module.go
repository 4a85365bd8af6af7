// Package identity is the built-in issuer. It lets the server run with no account anywhere else, and
// gives each kind of caller a credential that can be scoped, rotated and revoked.
package identity

import (
	"context"
	"log/slog"
	"time"

	"go.uber.org/fx"

	"modulith/modules/identity/internal/keyring"
	"modulith/modules/identity/internal/ldap"
	"modulith/platform/app"
	"modulith/platform/auth"
	"modulith/platform/clock"
	"modulith/platform/database"
	"modulith/platform/security"
	"modulith/platform/tenant"
	"modulith/platform/worker"
)

// Module provides auth.Issuer to the realms, and Users, Clients and Keys to the commands.
var Module = app.Module{
	Name: "identity",
	// Credentials must stay open to revoking.
	Essential: true,
	Options: fx.Options(
		fx.Provide(openRing, ldap.New, newMinter, newAuditLog, loadRevocations, newCore, newSecrets, newInspector, fx.Private),
		fx.Provide(newUsers, newClients, newKeys, newRealmSource),
		app.Contribute(parts),
	),
}

func parts(c *core, users *Users, clients *Clients, secrets *secrets, inspector *inspector, log *slog.Logger) app.Parts {
	const org = tenant.OrgPrefix
	devices := devices{c}
	return app.Parts{
		Groups: []auth.Group{
			{Prefix: "/.well-known", Realm: auth.Public, Routes: c.discoveryRoutes},
			{Prefix: "/oauth/token", Aliases: []string{legacyTokenPath}, Realm: auth.Public, Routes: clients.tokenRoutes},
			{Prefix: "/oauth/revoke", Realm: auth.Public, Routes: inspector.revokeRoutes},
			{Prefix: "/api/v1/introspect", Realm: auth.Public, Routes: inspector.introspectRoutes},
			{Prefix: "/api/v1/auth", Realm: auth.Public, Routes: users.loginRoutes},
			{Prefix: "/api/v1/device/enroll", Realm: auth.Public, Routes: devices.enrollRoutes},
			{Prefix: "/api/v1/device/token", Realm: auth.Device, Routes: devices.renewRoutes},
			{Prefix: "/api/v1/users/me/password", Routes: users.passwordRoutes},
			{Prefix: "/api/v1/users/me/pats", Routes: secrets.personalTokenRoutes},
			{Prefix: org + "/api-keys", Routes: secrets.apiKeyRoutes},
			{Prefix: org + "/audit", Routes: c.audit.routes},
			{Prefix: org + "/clients", Routes: clients.routes},
			{Prefix: org + "/device-tokens", Routes: devices.routes},
			{Prefix: org + "/invitations", Routes: users.invitationRoutes},
		},
		Workers: []worker.Worker{
			worker.Every("signing keys", time.Second, log, c.minter.ring.Reload),
			worker.Every("revocations", time.Second, log, c.revoked.reload),
			{Name: "last use", Stop: secrets.flushUses},
			worker.Every("last use", 5*time.Second, log, secrets.flushUses),
			{Name: "failed sign-ins", Stop: c.audit.flush},
			worker.Every("failed sign-ins", time.Second, log, c.audit.flush),
			worker.Every("expired credentials", time.Hour, log, c.db.Alone("expired credentials", c.sweep)),
		},
	}
}

func openRing(ctx context.Context, db *database.DB, vault *security.Vault, settings auth.Settings, now clock.Clock) (*keyring.Ring, error) {
	lifetimes := keyring.Lifetimes{auth.EdDSA: maxDeviceLifetime}
	if settings.Outside == nil {
		lifetimes[auth.RS256], lifetimes[auth.HS256] = refreshLifetime, machineLifetime
	}
	return keyring.Open(ctx, db, vault, now, lifetimes)
}
