package auth

import (
	"cmp"
	"context"
	"time"

	"modulith/platform/security"
)

// BuiltIn stands for the identity module wherever an issuer is stored, so that memberships outlive
// a change of MIOT_PUBLIC_URL.
const BuiltIn = "modulith"

// Principal is a verified caller. It is shared between requests and must not be changed.
type Principal struct {
	Issuer   string
	Subject  string
	ClientID string
	// Email is in lower case, and is set only when the issuer has verified it.
	Email string
	// Scopes bounds what the credential may do. For a person's sign-in it is security.All: their role decides.
	Scopes security.Scopes
	// AssetID, when set, is the only asset or camera that the caller may write.
	AssetID string
	// ExpiresAt is the zero time for a credential that does not expire.
	ExpiresAt time.Time
}

// Name is how the caller appears in a history. It is "operator" when there is none, as on the command line.
func (p *Principal) Name() string {
	if p == nil {
		return "operator"
	}
	return cmp.Or(p.Email, p.Subject)
}

type principalKey struct{}

// WithPrincipal attaches the caller to ctx.
func WithPrincipal(ctx context.Context, p *Principal) context.Context {
	return context.WithValue(ctx, principalKey{}, p)
}

// PrincipalFrom returns the caller, or nil on a public route.
func PrincipalFrom(ctx context.Context) *Principal {
	p, _ := ctx.Value(principalKey{}).(*Principal)
	return p
}
