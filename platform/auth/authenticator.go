package auth

import (
	"context"
	"log/slog"
	"net/http"

	"modulith/platform/clock"
	"modulith/platform/config"
	"modulith/platform/health"
	"modulith/platform/worker"
)

// Issuer is the built-in issuer, as the realms see it. The identity module provides it.
type Issuer interface {
	// Keys returns the keys that verify the issuer's tokens of one algorithm.
	Keys(alg string) *KeySet
	// Credential verifies an API key or a personal token.
	Credential(ctx context.Context, text string) (*Principal, error)
	// Revoked is asked on every request, and answers from memory.
	Revoked(p *Principal) bool
}

// Authenticator verifies the credential of a request under the realm of its route.
type Authenticator struct {
	verifiers map[Realm]*verifier
	issuer    Issuer
	remotes   []*remoteJWKS
	now       clock.Clock
	log       *slog.Logger
}

// NewAuthenticator sets up each realm's one source of trust. issuer is nil when the identity module is off.
func NewAuthenticator(s Settings, cfg config.Config, issuer Issuer, now clock.Clock, log *slog.Logger) *Authenticator {
	a := &Authenticator{verifiers: map[Realm]*verifier{}, issuer: issuer, now: now, log: log}
	builtIn := func(alg, audience string) trust {
		t := trust{alg: alg, issuer: cfg.PublicURL, storedIssuer: BuiltIn, audience: audience,
			missing: "the identity module is off and no other issuer is set"}
		if issuer != nil {
			t.keys = issuer.Keys(alg)
		}
		return t
	}
	remote := func(name, url string) *KeySet {
		if url == "" {
			return nil
		}
		jwks := newRemoteJWKS(name, url, cfg.DataDir, s.JWKSRefresh, now, log)
		a.remotes = append(a.remotes, jwks)
		return &jwks.keys
	}

	web, m2m := builtIn(RS256, WebAudience), builtIn(s.M2MAlg, M2MAudience)
	if p := s.Outside; p != nil {
		web = trust{alg: RS256, issuer: p.Issuer, storedIssuer: p.Issuer, audience: p.WebAudience,
			keys: remote("jwks", p.JWKSURL), missing: "AUTH0_JWKS_URL is not set"}
		m2m = web
		m2m.alg, m2m.audience = s.M2MAlg, p.M2MAudience
		if s.M2MAlg == HS256 {
			m2m.keys, m2m.missing = nil, "AUTH0_HS256_SECRET is not set"
			if len(p.Secrets) > 0 {
				m2m.keys = &KeySet{}
				m2m.keys.SetSecrets(p.Secrets)
			}
		}
	}
	if p := s.Platform; p != nil {
		m2m = trust{alg: RS256, issuer: p.Issuer, storedIssuer: p.Issuer, audience: p.M2MAudience, keys: remote("platform-jwks", p.JWKSURL)}
	}
	if m2m.alg == web.alg {
		web.rivalAudience, m2m.rivalAudience = m2m.audience, web.audience
	}
	for realm, t := range map[Realm]trust{Web: web, M2M: m2m, Device: builtIn(EdDSA, DeviceAudience)} {
		a.verifiers[realm] = newVerifier(realm, t, s)
	}
	return a
}

// Authenticate returns the caller behind the request's credential. There is no fallback to another realm.
func (a *Authenticator) Authenticate(request *http.Request, realm Realm) (*Principal, error) {
	text, err := presented(request.Header)
	if err != nil {
		return nil, err
	}
	return a.Verify(request.Context(), realm, text)
}

// Verify returns the caller behind a token, an API key or a personal token.
func (a *Authenticator) Verify(ctx context.Context, realm Realm, text string) (p *Principal, err error) {
	if isOpaque(text) {
		p, err = a.opaque(ctx, realm, text)
	} else {
		p, err = a.verifiers[realm].verify(ctx, text, a.now())
	}
	if err != nil {
		return nil, err
	}
	// This comes after every cache, so no cached result outlives a revocation.
	if a.issuer != nil && p.GrantID != "" && a.issuer.Revoked(p) {
		return nil, ErrRevoked
	}
	return p, nil
}

// Explain verifies a credential as Verify does, and tells observe the outcome of each check.
func (a *Authenticator) Explain(ctx context.Context, realm Realm, text string, observe func(check string, err error)) (*Principal, error) {
	last := "secret, expiry and revocation"
	if !isOpaque(text) {
		for _, jwks := range a.remotes {
			jwks.refresh(ctx)
		}
		if _, err := a.verifiers[realm].examine(ctx, text, a.now(), observe); err != nil {
			return nil, err
		}
		last = "revocation"
	}
	p, err := a.Verify(ctx, realm, text)
	observe(last, err)
	return p, err
}

// Audience returns the aud that a realm expects, or "" if it checks none.
func (a *Authenticator) Audience(realm Realm) string { return a.verifiers[realm].audience }

// Describe says in a line which tokens a realm takes.
func (a *Authenticator) Describe(realm Realm) string {
	if realm == Public {
		return "no token needed"
	}
	return a.verifiers[realm].describe()
}

// Workers fetch remote keys at start-up and keep them fresh.
func (a *Authenticator) Workers() []worker.Worker {
	workers := []worker.Worker{{Name: "realms", Start: func(ctx context.Context) error {
		a.warn()
		for _, jwks := range a.remotes {
			jwks.refresh(ctx)
		}
		return nil
	}}}
	for _, jwks := range a.remotes {
		workers = append(workers, worker.Loop(jwks.name, jwks.keepFresh))
	}
	return workers
}

// Checks report whether remote keys are at hand.
func (a *Authenticator) Checks() []health.Check {
	var list []health.Check
	for _, jwks := range a.remotes {
		list = append(list, health.Check{Name: jwks.name, Run: jwks.check})
	}
	return list
}

func (a *Authenticator) warn() {
	for realm, variable := range []string{Web: "AUTH0_RS256_AUDIENCE", M2M: "AUTH0_HS256_AUDIENCE"} {
		switch v := a.verifiers[Realm(realm)]; {
		case v.trust.keys == nil:
			a.log.Warn("realm will refuse every token: "+v.missing, "realm", v.realm)
		case v.audience == "":
			a.log.Warn("token audience is not checked; set "+variable, "realm", v.realm)
		}
	}
}
