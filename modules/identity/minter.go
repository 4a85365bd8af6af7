package identity

import (
	"cmp"
	"context"
	"crypto/rand"
	"slices"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"modulith/modules/identity/internal/keyring"
	"modulith/platform/auth"
	"modulith/platform/clock"
	"modulith/platform/config"
	"modulith/platform/security"
	"modulith/platform/tenant"
)

const (
	accessLifetime    = 15 * time.Minute
	refreshLifetime   = 30 * 24 * time.Hour
	machineLifetime   = 24 * time.Hour
	maxDeviceLifetime = 30 * 24 * time.Hour

	// refreshAudience keeps a refresh token out of services that check the JWKS and the audience but not typ.
	refreshAudience = "modulith-refresh"
	// maxOrgsClaimed keeps a token small enough for a header. Access never depends on the claim.
	maxOrgsClaimed = 40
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
	// Audience hides the embedded one, which would be written as an array.
	Audience string `json:"aud"`
	Type     string `json:"typ"`
	ClientID string `json:"azp"`
	// GrantID names the session, client or device token record, so that revoking that ends all its tokens.
	GrantID string `json:"sid"`
	Scope   string `json:"scope"`
	AssetID string `json:"asset_id,omitempty"`
}

type accessClaims struct {
	claims
	UPN           string          `json:"upn"`
	Email         string          `json:"email"`
	EmailVerified bool            `json:"email_verified"`
	Groups        []security.Role `json:"groups"`
	Orgs          []orgClaim      `json:"orgs"`
}

type orgClaim struct {
	ID   int64         `json:"id"`
	Slug string        `json:"slug"`
	Role security.Role `json:"role"`
}

func (m *minter) claims(subject, audience, clientID, grantID string, lifetime time.Duration) claims {
	now := m.now()
	return claims{
		RegisteredClaims: jwt.RegisteredClaims{
			Issuer: m.issuer, Subject: subject, ID: rand.Text(),
			IssuedAt: jwt.NewNumericDate(now), NotBefore: jwt.NewNumericDate(now), ExpiresAt: jwt.NewNumericDate(now.Add(lifetime)),
		},
		Audience: audience, Type: "access", ClientID: clientID, GrantID: grantID,
	}
}

// access describes the user's organizations for clients to show. The server reads membership afresh on every request.
func (m *minter) access(ctx context.Context, user User, sessionID string, orgs []tenant.Access) (string, error) {
	c := accessClaims{
		claims: m.claims(user.ID, auth.WebAudience, auth.WebAudience, sessionID, accessLifetime),
		UPN:    user.Email, Email: user.Email, EmailVerified: user.EmailVerified, Groups: []security.Role{}, Orgs: []orgClaim{},
	}
	c.Scope = scopesOf(orgs).String()
	for _, org := range orgs {
		if !org.Inherited && len(c.Orgs) < maxOrgsClaimed {
			c.Orgs = append(c.Orgs, orgClaim{org.ID, org.Slug, org.Role})
		}
		if !slices.Contains(c.Groups, org.Role) {
			c.Groups = append(c.Groups, org.Role)
		}
	}
	return m.ring.Sign(ctx, auth.RS256, c)
}

// scopesOf returns what a person may do in at least one of orgs.
func scopesOf(orgs []tenant.Access) security.Scopes {
	var held security.Scopes
	for _, org := range orgs {
		held = append(held, org.Role.Scopes()...)
	}
	return held.Intersect(security.All)
}

func (m *minter) refresh(ctx context.Context, entry refreshToken) (string, error) {
	c := m.claims(entry.UserID, refreshAudience, auth.WebAudience, entry.SessionID, refreshLifetime)
	c.Type, c.ID = "refresh", entry.ID
	return m.ring.Sign(ctx, auth.RS256, c)
}

// readRefresh verifies a refresh token. Whether it is still good is for the ledger to say.
func (m *minter) readRefresh(ctx context.Context, token string) (claims, error) {
	var c claims
	if err := m.ring.Verify(ctx, auth.RS256, token, &c); err != nil || c.Issuer != m.issuer || c.ExpiresAt == nil {
		return c, auth.Refuse(auth.Unauthenticated, "this is not a refresh token of this server")
	}
	if c.Type != "refresh" {
		return c, auth.Refuse(auth.WrongTokenType, "this route takes a refresh token")
	}
	if m.now().After(c.ExpiresAt.Add(auth.ClockSkew)) {
		return c, auth.Refuse(auth.CredentialExpired, "the refresh token has expired; sign in again")
	}
	return c, nil
}

func (m *minter) machine(ctx context.Context, client Client, scopes security.Scopes) (string, error) {
	c := m.claims(client.ID, auth.M2MAudience, client.ID, client.ID, machineLifetime)
	c.Scope = scopes.String()
	return m.ring.Sign(ctx, m.m2mAlg, c)
}

func (m *minter) device(ctx context.Context, d deviceToken) (string, error) {
	c := m.claims(cmp.Or(d.AssetID, d.ClientID), auth.DeviceAudience, d.ClientID, d.ID, d.lifetime())
	c.Scope, c.AssetID = d.Scopes.String(), d.AssetID
	return m.ring.Sign(ctx, auth.EdDSA, c)
}
