// Package identity is the built-in issuer. It lets the server run with no account anywhere else:
// it keeps users and clients, and signs their tokens with keys it makes on first start.
package identity

import (
	"context"
	"log/slog"
	"time"

	"go.uber.org/fx"

	"modulith/modules/identity/internal/keyring"
	"modulith/platform/app"
	"modulith/platform/auth"
	"modulith/platform/clock"
	"modulith/platform/database"
	"modulith/platform/security"
	"modulith/platform/worker"
)

// Module provides auth.Issuer to the realms, and Users and Clients to the commands.
var Module = app.Module{
	Name: "identity",
	// Credentials must stay open to revoking.
	Essential: true,
	Options: fx.Options(
		fx.Provide(openRing, newMinter, newHandlers, fx.Private),
		fx.Provide(NewUsers, NewClients, func(ring *keyring.Ring) auth.Issuer { return ring }),
		app.Contribute(parts),
	),
}

func parts(h *handlers, ring *keyring.Ring, log *slog.Logger) app.Parts {
	return app.Parts{
		Groups: []auth.Group{
			{Prefix: "/.well-known", Realm: auth.Public, Routes: h.discoveryRoutes},
			{Prefix: "/oauth/token", Aliases: []string{legacyTokenPath}, Realm: auth.Public, Routes: h.tokenRoutes},
			{Prefix: "/api/v1/auth", Realm: auth.Public, Routes: h.loginRoutes},
		},
		Workers: []worker.Worker{worker.Every("signing keys", time.Second, log, ring.Reload)},
	}
}

func openRing(ctx context.Context, db *database.DB, vault *security.Vault, settings auth.Settings, now clock.Clock) (*keyring.Ring, error) {
	if settings.Outside != nil {
		return keyring.Open(ctx, db, vault, now, auth.EdDSA)
	}
	return keyring.Open(ctx, db, vault, now, auth.EdDSA, auth.RS256, auth.HS256)
}
