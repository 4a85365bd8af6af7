package identity

import (
	"context"

	"modulith/platform/auth"
)

// realmSource is the module as the realms see it.
type realmSource struct {
	*core
	secrets *secrets
}

func newRealmSource(c *core, s *secrets) auth.Issuer { return realmSource{c, s} }

func (r realmSource) Keys(alg string) *auth.KeySet { return r.minter.ring.Keys(alg) }

func (r realmSource) Credential(ctx context.Context, text string) (*auth.Principal, error) {
	return r.secrets.verify(ctx, text)
}

func (r realmSource) Revoked(p *auth.Principal) bool {
	return r.revoked.has(p.TokenID) || r.revoked.has(p.GrantID)
}
