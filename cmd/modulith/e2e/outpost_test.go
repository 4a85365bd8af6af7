package e2e

import (
	"errors"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/golang-jwt/jwt/v5"

	"modulith/platform/apptest"
	"modulith/platform/apptest/process"
	"modulith/platform/clock"
	"modulith/platform/config"
)

// startOutpost starts a process with its own data, no secret and no issuer, which trusts the platform's published keys.
func startOutpost(t *testing.T, platform *process.Server, env config.Env) fleet {
	t.Helper()
	env = env.With(config.Env{"OAUTH_JWKS_URL": platform.URL + "/.well-known/jwks.json", "MIOT_COMPONENT_IDENTITY_ENABLED": "false"})
	return fleet{Server: start(t, install(t, env), "serve")}
}

func TestOutpostTakesOnlyThePlatformsMachineTokens(t *testing.T) {
	platform := newFleet(t, start(t, install(t, nil), "serve"), "acme")
	hs256 := platform.machine
	account, err := platform.CreateAccount(t.Context(), "other")
	apptest.Check(t, err)
	apptest.Check(t, platform.Stop())
	platform.Env = platform.Env.With(config.Env{"MIOT_AUTH_M2M_ALG": "RS256"})
	platform.Server = start(t, platform.Program, "serve")
	rs256 := machineToken(t, platform.Server, account)

	for name, f := range map[string]fleet{"platform": platform, "outpost": startOutpost(t, platform.Server, nil)} {
		t.Run(name, func(t *testing.T) {
			f.post(t, rs256, fix(0).report("KX4471"))
			// The web token has the same algorithm and issuer, so only its audience tells it apart.
			f.refuses(t, trackPath, platform.owner, fix(1).report("KX4471"), http.StatusUnauthorized, "WRONG_TOKEN_TYPE")
			f.refuses(t, trackPath, hs256, fix(1).report("KX4471"), http.StatusUnauthorized, "WRONG_TOKEN_TYPE")
		})
	}
	platform.refuses(t, account.Path+"/assets", rs256, "", http.StatusUnauthorized, "WRONG_TOKEN_TYPE")
}

func TestOutpostTakesReportsWhileThePlatformIsDown(t *testing.T) {
	platform, account := startPlatform(t)
	// The outpost's operator reads the reports back through an issuer that has nothing to do with the platform.
	provider := apptest.NewProvider(t, clock.System)
	outpost := startOutpost(t, platform, config.Env{
		"OAUTH_JWKS_CACHE_TTL": "50ms", "AUTH0_ISSUER": apptest.Issuer, "AUTH0_JWKS_URL": provider.URL,
	})
	run(t, outpost.Program, "org", "create", "yard", "--client-id", account.ClientID)
	run(t, outpost.Program, "org", "add-member", "yard", "--subject", "operator", "--role", "OWNER")
	outpost.path, outpost.owner = "/api/v1/orgs/yard", provider.Person("operator")
	// The outpost has not seen this token before the outage, so it cannot answer from a cache of verdicts.
	token := machineToken(t, platform, account)

	platform.Kill()
	apptest.Check(t, outpost.Await(func() bool { return strings.Contains(outpost.Log(), "cannot fetch signing keys") }))
	outpost.post(t, token, fix(0).report("KX4471"))

	outpost.Kill()
	outpost.Server = start(t, outpost.Program, "serve")
	outpost.post(t, token, fix(1).report("KX4471"))
	if got, want := outpost.positions(t, "KX4471"), []position{fix(0), fix(1)}; !slices.EqualFunc(got, want, position.equal) {
		t.Errorf("the positions are %v, want %v", got, want)
	}
}

func TestOutpostFollowsThePlatformsKeys(t *testing.T) {
	platform, account := startPlatform(t)
	outpost := startOutpost(t, platform, config.Env{"OAUTH_JWKS_CACHE_TTL": "1"})
	report := fix(0).report("KX4471")
	first := machineToken(t, platform, account)
	outpost.post(t, first, report)

	run(t, platform.Program, "keys", "rotate", "--alg", "RS256", "--after", "1s")
	second := tokenOfAnotherKey(t, platform, account, first)
	apptest.Check(t, outpost.Await(func() bool { return !outpost.rejects(t, second) }))
	outpost.post(t, first, report)

	// The outpost is shown no token of the newest key yet, so only its periodic refresh can tell it of the change.
	run(t, platform.Program, "keys", "rotate", "--alg", "RS256", "--now")
	apptest.Check(t, outpost.Await(func() bool { return outpost.rejects(t, second) }))
	outpost.refuses(t, trackPath, first, report, http.StatusUnauthorized, "UNAUTHENTICATED")
	outpost.post(t, tokenOfAnotherKey(t, platform, account, second), report)

	// The copy on disk has lost the old keys too.
	platform.Kill()
	apptest.Check(t, outpost.Stop())
	outpost.Server = start(t, outpost.Program, "serve")
	outpost.refuses(t, trackPath, second, report, http.StatusUnauthorized, "UNAUTHENTICATED")
}

// startPlatform starts an issuer that signs m2m tokens with RSA.
func startPlatform(t *testing.T) (*process.Server, process.Account) {
	t.Helper()
	platform := start(t, install(t, config.Env{"MIOT_AUTH_M2M_ALG": "RS256"}), "serve")
	account, err := platform.CreateAccount(t.Context(), "acme")
	apptest.Check(t, err)
	return platform, account
}

func machineToken(t *testing.T, server *process.Server, account process.Account) string {
	t.Helper()
	token, err := server.MachineToken(t.Context(), account)
	apptest.Check(t, err)
	return token
}

// tokenOfAnotherKey waits until the server has stopped signing with the key that signed old.
func tokenOfAnotherKey(t *testing.T, server *process.Server, account process.Account, old string) (token string) {
	t.Helper()
	apptest.Check(t, server.Await(func() bool {
		token = machineToken(t, server, account)
		return keyID(token) != keyID(old)
	}))
	return token
}

// keyID returns the kid in a token's header, or "" if it has none.
func keyID(token string) string {
	parsed, _, err := jwt.NewParser().ParseUnverified(token, jwt.MapClaims{})
	if err != nil {
		return ""
	}
	id, _ := parsed.Header["kid"].(string)
	return id
}

// rejects posts a report and tells a 401 from a success. Any other answer ends the test.
func (f fleet) rejects(t *testing.T, token string) bool {
	t.Helper()
	_, err := f.Call(t.Context(), http.MethodPost, trackPath, token, fix(0).report("KX4471"))
	if answer, ok := errors.AsType[*process.StatusError](err); ok && answer.Status == http.StatusUnauthorized {
		return true
	}
	apptest.Check(t, err)
	return false
}
