// Package gateway lets one process stand in front of a module that runs in another. The gateway verifies the
// caller and passes the request on with a token minted for it; the receiver trusts that token and nothing else.
package gateway

import (
	"cmp"
	"crypto/subtle"
	"net/url"
	"slices"
	"strings"

	"modulith/platform/auth"
	"modulith/platform/config"
	"modulith/platform/tenant"
)

// Settings says which modules run elsewhere, and how processes know each other.
type Settings struct {
	// Remotes has the address of each module that another process serves.
	Remotes map[string]*url.URL
	secrets [][]byte // the current one first
}

// NewSettings reads the settings for the modules that are switched on.
func NewSettings(env config.Env, realms auth.Settings, cfg config.Config, modules tenant.Modules) (Settings, error) {
	const variable = "INTERNAL_JWT_SECRET"
	r := env.Reader()
	s := Settings{Remotes: map[string]*url.URL{}, secrets: auth.ReadSecrets(r, variable)}
	for _, secret := range s.secrets {
		same := func(other []byte) bool { return subtle.ConstantTimeCompare(secret, other) == 1 }
		if realms.Outside != nil && slices.ContainsFunc(realms.Outside.Secrets, same) {
			r.Fail(variable, "must not be the m2m secret, whose holders could then pass for anyone")
		}
	}
	for _, m := range modules {
		name := "MIOT_COMPONENT_" + strings.ToUpper(m.Name) + "_URL"
		address, err := url.Parse(r.URL(name))
		switch {
		case err != nil || address.Host == "":
		case len(s.secrets) == 0:
			r.Fail(name, "needs %s, the same in both processes", variable)
		case cfg.DatabaseURL == "":
			r.Fail(name, "needs MIOT_DATABASE_URL: both processes use one PostgreSQL database")
		default:
			address.Path = cmp.Or(address.Path, "/")
			s.Remotes[m.Name] = address
		}
	}
	return s, r.Err()
}

// Receives reports whether the process serves internal paths. A gateway faces the open network, and never does.
func (s Settings) Receives() bool { return len(s.secrets) > 0 && len(s.Remotes) == 0 }

// Prefix goes before the path of a module's route on the internal realm.
func Prefix(module string) string { return "/internal/" + module }
