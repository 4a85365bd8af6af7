// Package console serves the web pages. They are built from web/ and use the public API only;
// the one thing done for them here is keeping an outside issuer's refresh token out of their reach.
package console

import (
	"embed"
	"io/fs"
	"log/slog"

	"modulith/platform/app"
	"modulith/platform/auth"
	"modulith/platform/config"
)

// built holds what `make console` has written, or on a machine without Node only the page that says so.
//
//go:embed built
var built embed.FS

// Module serves the pages that were built before the binary was.
var Module = serving(built)

func serving(files fs.FS) app.Module {
	parts := func(env config.Env, cfg config.Config, realms auth.Settings, log *slog.Logger) (app.Parts, error) {
		s, err := readSettings(env, cfg, realms)
		if err != nil {
			return app.Parts{}, err
		}
		site, outside := site{files: files, policy: s.contentPolicy()}, sessions{newIssuer(s), log}
		return app.Parts{Groups: []auth.Group{
			{Prefix: "/", Aliases: []string{signInPath, "/invitation", "/q/docs"}, Realm: auth.Public, Routes: site.pageRoute},
			{Prefix: "/console", Realm: auth.Public, Routes: site.viewRoutes},
			{Prefix: "/static", Realm: auth.Public, Routes: site.fileRoute},
			{Prefix: "/api/v1/console", Realm: auth.Public, Routes: s.routes},
			{Prefix: sessionPath, Realm: auth.Public, Routes: outside.routes},
		}}, nil
	}
	// An owner who switched the console off would have no page to switch it on from.
	return app.Module{Name: "console", Essential: true, Options: app.Contribute(parts)}
}
