package identity

import (
	"crypto/rand"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"modulith/modules/identity/internal/keyring"
	"modulith/platform/auth"
	"modulith/platform/clock"
	"modulith/platform/config"
	"modulith/platform/security"
)

const (
	accessLifetime  = 15 * time.Minute
	machineLifetime = 24 * time.Hour
)

// minter writes the issuer's tokens.
type minter struct {
	ring   *keyring.Ring
	issuer string
	m2mAlg string
	now    clock.Clock
}

func newMinter(ring *keyring.Ring, cfg config.Config, settings auth.Settings, now clock.Clock) *minter {
	return &minter{ring: ring, issuer: cfg.PublicURL, m2mAlg: settings.M2MAlg, now: now}
}

type claims struct {
	jwt.RegisteredClaims
	Type          string `json:"typ"`
	ClientID      string `json:"azp"`
	Scope         string `json:"scope,omitempty"`
	Email         string `json:"email,omitempty"`
	EmailVerified bool   `json:"email_verified,omitempty"`
}

func (m *minter) registered(subject, audience string, lifetime time.Duration) jwt.RegisteredClaims {
	now := m.now()
	return jwt.RegisteredClaims{
		Issuer: m.issuer, Subject: subject, Audience: jwt.ClaimStrings{audience}, ID: rand.Text(),
		IssuedAt: jwt.NewNumericDate(now), ExpiresAt: jwt.NewNumericDate(now.Add(lifetime)),
	}
}

func (m *minter) access(user User) (string, error) {
	return m.ring.Sign(auth.RS256, claims{
		RegisteredClaims: m.registered(user.ID, auth.WebAudience, accessLifetime),
		Type:             "access", ClientID: auth.WebAudience, Email: user.Email, EmailVerified: user.EmailVerified,
	})
}

func (m *minter) machine(client Client, scopes security.Scopes) (string, error) {
	return m.ring.Sign(m.m2mAlg, claims{
		RegisteredClaims: m.registered(client.ID, auth.M2MAudience, machineLifetime),
		Type:             "access", ClientID: client.ID, Scope: scopes.String(),
	})
}
