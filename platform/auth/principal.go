package auth

import (
	"cmp"
	"context"
	"strings"
	"time"

	"modulith/platform/security"
)

// BuiltIn stands for the identity module wherever an issuer is stored, so that memberships outlive
// a change of MIOT_PUBLIC_URL.
const BuiltIn = "modulith"

// Kind says what sort of credential a caller holds. It says nothing of how that was verified.
type Kind int

// The kinds of credential.
const (
	Person Kind = iota // signed in
	Client
	DeviceToken
	APIKey
	PersonalToken
)

func (k Kind) String() string {
	return [...]string{"person", "client", "device_token", "api_key", "personal_token"}[k]
}

// Principal is a verified caller. It is shared between requests and must not be changed.
type Principal struct {
	Kind     Kind
	Issuer   string
	Subject  string
	ClientID string
	// Email is in lower case, and is set only when the issuer has verified it.
	Email string
	// Label is a name for people to read. Nothing may be decided by it.
	Label string
	// Groups are those that an outside issuer's token names.
	Groups []string
	// OrgID is the organization that owns an API key.
	OrgID int64
	// TokenID and GrantID are what the built-in issuer revokes: one token, or the session, client, key or device behind it.
	TokenID, GrantID string
	// Scopes bounds what the credential may do. For a person's sign-in it is security.All: their role decides.
	Scopes security.Scopes
	// AssetID, when set, is the only asset or camera that the caller may write or read.
	AssetID string
	// ExpiresAt is the zero time for a credential that does not expire.
	ExpiresAt time.Time
}

// Name is how the caller appears in a history. It is "operator" when there is none, as on the command line.
func (p *Principal) Name() string {
	if p == nil {
		return "operator"
	}
	return cmp.Or(p.Label, p.Email, p.Subject)
}

// FoldEmail gives an address the form in which it is compared. Only ASCII letters are lowered:
// Unicode's rules would turn "maİl.com", which anyone can register, into "mail.com".
func FoldEmail(address string) string {
	return strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			return r + 'a' - 'A'
		}
		return r
	}, strings.TrimSpace(address))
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
