package e2e

import (
	"net/http"
	"slices"
	"testing"

	"github.com/golang-jwt/jwt/v5"

	"modulith/platform/apptest"
	"modulith/platform/clock"
	"modulith/platform/config"
)

func TestNewUserWithTheBuiltInIssuer(t *testing.T) {
	server := start(t, install(t, nil), "serve")
	f, other := newFleet(t, server, "acme"), newFleet(t, server, "other")
	checkAlgorithms(t, f)

	f.post(t, f.machine, fix(0).report("KX4471"))
	if got := f.assets(t); len(got) != 1 || got[0].AssetID != "KX4471" || !got[0].Position.equal(fix(0)) {
		t.Errorf("assets are %v, want KX4471 at %v", got, fix(0))
	}
	if got := other.assets(t); len(got) != 0 {
		t.Errorf("another organization sees %v", got)
	}
	f.refuses(t, f.path+"/assets", other.owner, "", http.StatusForbidden, "FORBIDDEN")
	checkRealmsAreApart(t, f)

	// The generated keys outlast the process, so tokens in the field keep working.
	apptest.Check(t, server.Stop())
	f.Server = start(t, server.Program, "serve")
	f.post(t, f.machine, fix(1).report("KX4471"))
	if got, want := f.positions(t, "KX4471"), []position{fix(0), fix(1)}; !slices.EqualFunc(got, want, position.equal) {
		t.Errorf("after a restart the positions are %v, want %v", got, want)
	}
}

func TestOutsideIssuerWithThreeVariables(t *testing.T) {
	provider := apptest.NewProvider(t, clock.System)
	server := start(t, install(t, config.Env{
		"AUTH0_ISSUER": apptest.Issuer, "AUTH0_HS256_SECRET": apptest.Secret, "AUTH0_JWKS_URL": provider.URL,
	}), "serve")

	profiles := map[string]func(clientID string) apptest.Claims{
		"auth0": func(clientID string) apptest.Claims { return apptest.Claims{"azp": clientID} },
		"rfc9068": func(clientID string) apptest.Claims {
			return apptest.Claims{"azp": nil, "gty": nil, "client_id": clientID, "jti": "token-of-" + clientID}
		},
	}
	for slug, profile := range profiles {
		t.Run(slug, func(t *testing.T) {
			client, stranger, subject := slug+"-trackers", slug+"-stranger", "auth0|"+slug
			run(t, server.Program, "org", "create", slug, "--client-id", client)
			run(t, server.Program, "org", "add-member", slug, "--subject", subject, "--role", "OWNER")
			f := fleet{
				Server: server, path: "/api/v1/orgs/" + slug,
				machine: provider.Machine(client, profile(client)), owner: provider.Person(subject, profile("dashboard")),
			}

			// The two clients share an audience, which must not make them one tenant.
			f.post(t, f.machine, fix(0).report("KX4471"))
			f.post(t, provider.Machine(stranger, profile(stranger)), fix(1).report("KX4471"))
			if got, want := f.positions(t, "KX4471"), []position{fix(0)}; !slices.EqualFunc(got, want, position.equal) {
				t.Errorf("the positions are %v, want %v", got, want)
			}
			f.refuses(t, f.path+"/assets", provider.Person("auth0|outsider", profile("dashboard")), "", http.StatusForbidden, "FORBIDDEN")
			checkRealmsAreApart(t, f)
		})
	}
}

func checkRealmsAreApart(t *testing.T, f fleet) {
	t.Helper()
	f.refuses(t, trackPath, f.owner, fix(9).report("KX4471"), http.StatusUnauthorized, "WRONG_TOKEN_TYPE")
	f.refuses(t, f.path+"/assets", f.machine, "", http.StatusUnauthorized, "WRONG_TOKEN_TYPE")
}

// checkAlgorithms checks that the fleet posts with HS256 and reads with RS256.
func checkAlgorithms(t *testing.T, f fleet) {
	t.Helper()
	for want, token := range map[string]string{"HS256": f.machine, "RS256": f.owner} {
		parsed, _, err := jwt.NewParser().ParseUnverified(token, jwt.MapClaims{})
		apptest.Check(t, err)
		if got := parsed.Method.Alg(); got != want {
			t.Errorf("the issuer signed with %s, want %s", got, want)
		}
	}
}
