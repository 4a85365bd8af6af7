package apptest

import (
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"modulith/platform/clock"
	"modulith/platform/config"
)

// The Provider's name, m2m secret and audiences.
const (
	Issuer      = "https://issuer.test/"
	Secret      = "a-test-secret-of-at-least-32-bytes"
	WebAudience = "https://web.test"
	M2MAudience = "https://m2m.test"
)

// Key is an RSA signing key with its kid.
type Key struct {
	ID string
	*rsa.PrivateKey
}

// FirstKey is the one a new Provider publishes, and SecondKey is a spare. Each is made once, as that is slow.
var FirstKey, SecondKey = lazyKey("first"), lazyKey("second")

func lazyKey(id string) func() Key {
	return sync.OnceValue(func() Key {
		key, err := rsa.GenerateKey(rand.Reader, 2048)
		if err != nil {
			panic(err)
		}
		return Key{id, key}
	})
}

// Provider is a local OIDC issuer: a JWKS server, and tokens shaped like Auth0's.
type Provider struct {
	URL string
	// Fetches counts requests for the JWKS.
	Fetches atomic.Int64

	t       testing.TB
	now     clock.Clock
	handler atomic.Pointer[http.HandlerFunc]
}

// NewProvider starts a provider that publishes FirstKey.
func NewProvider(t testing.TB, now clock.Clock) *Provider {
	p := &Provider{t: t, now: now}
	p.Publish(FirstKey())
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		p.Fetches.Add(1)
		(*p.handler.Load())(w, r)
	}))
	t.Cleanup(server.Close)
	p.URL = server.URL + "/.well-known/jwks.json"
	return p
}

// Env returns the variables that make a server trust the provider.
func (p *Provider) Env() config.Env {
	return config.Env{
		"AUTH0_ISSUER": Issuer, "AUTH0_JWKS_URL": p.URL, "AUTH0_HS256_SECRET": Secret,
		"AUTH0_RS256_AUDIENCE": WebAudience, "AUTH0_HS256_AUDIENCE": M2MAudience,
	}
}

// Publish makes the JWKS hold exactly keys.
func (p *Provider) Publish(keys ...Key) {
	var entries []string
	for _, key := range keys {
		entries = append(entries, fmt.Sprintf(`{"kty":"RSA","use":"sig","alg":"RS256","kid":%q,"e":"AQAB","n":%q}`,
			key.ID, base64.RawURLEncoding.EncodeToString(key.N.Bytes())))
	}
	p.Serve(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = fmt.Fprintf(w, `{"keys":[%s]}`, strings.Join(entries, ","))
	})
}

// Serve replaces the JWKS endpoint, to play an outage.
func (p *Provider) Serve(handler http.HandlerFunc) { p.handler.Store(&handler) }

// Claims are a token's claims. As a change to a minted token, a nil value removes the claim.
type Claims = jwt.MapClaims

// PersonClaims returns the claims of a person's access token, good for a day.
func (p *Provider) PersonClaims(subject string, changes ...Claims) Claims {
	return p.claims(Claims{"sub": subject, "azp": "dashboard", "aud": []string{WebAudience, Issuer + "userinfo"}, "scope": "openid profile"}, changes)
}

// MachineClaims returns the claims of a client's access token, good for a day.
func (p *Provider) MachineClaims(clientID string, changes ...Claims) Claims {
	return p.claims(Claims{"sub": clientID + "@clients", "azp": clientID, "aud": M2MAudience, "gty": "client-credentials"}, changes)
}

// Person mints a web token.
func (p *Provider) Person(subject string, changes ...Claims) string {
	return SignRSA(p.t, FirstKey(), p.PersonClaims(subject, changes...))
}

// Machine mints an m2m token.
func (p *Provider) Machine(clientID string, changes ...Claims) string {
	return Sign(p.t, jwt.SigningMethodHS256, "", []byte(Secret), p.MachineClaims(clientID, changes...))
}

func (p *Provider) claims(claims Claims, changes []Claims) Claims {
	claims["iss"], claims["iat"], claims["exp"] = Issuer, p.now().Unix(), p.now().Add(24*time.Hour).Unix()
	for _, change := range changes {
		maps.Copy(claims, change)
	}
	maps.DeleteFunc(claims, func(_ string, value any) bool { return value == nil })
	return claims
}

// SignRSA signs claims with RS256.
func SignRSA(t testing.TB, key Key, claims Claims) string {
	return Sign(t, jwt.SigningMethodRS256, key.ID, key.PrivateKey, claims)
}

// Sign signs claims with any method. An empty kid is left out.
func Sign(t testing.TB, method jwt.SigningMethod, kid string, key any, claims Claims) string {
	t.Helper()
	token := jwt.NewWithClaims(method, claims)
	if kid != "" {
		token.Header["kid"] = kid
	}
	signed, err := token.SignedString(key)
	Check(t, err)
	return signed
}
