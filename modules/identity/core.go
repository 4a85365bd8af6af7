package identity

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"gorm.io/gorm"

	"modulith/platform/api"
	"modulith/platform/auth"
	"modulith/platform/clock"
	"modulith/platform/database"
	"modulith/platform/security"
	"modulith/platform/tenant"
)

// core is what every kind of credential is made with.
type core struct {
	db      *database.DB
	tenants *tenant.Directory
	now     clock.Clock
	minter  *minter
	audit   *auditLog
	revoked *revocations
	// outside is set when another provider issues web and m2m tokens.
	outside bool
}

func newCore(db *database.DB, tenants *tenant.Directory, now clock.Clock, m *minter, audit *auditLog, revoked *revocations, settings auth.Settings) *core {
	return &core{db: db, tenants: tenants, now: now, minter: m, audit: audit, revoked: revoked, outside: settings.Outside != nil}
}

var errOutsideIssuer = api.Forbidden("password login and client credentials are off: AUTH0_ISSUER names an outside issuer")

// signedIn refuses a key or a personal token. If one could make another, revoking a leaked one would not end the leak.
func signedIn(ctx context.Context) error {
	if p := auth.PrincipalFrom(ctx); p != nil && p.Kind != auth.Person {
		return api.Forbidden("this needs a person who has signed in; a key or a personal token cannot do it")
	}
	return nil
}

// grantable checks the scopes asked for a new credential against those its kind can have and those its maker has.
func grantable(asked, possible, held security.Scopes) (security.Scopes, error) {
	if len(asked) == 0 {
		return nil, api.Invalid("scopes", "needs at least one of: %s", possible)
	}
	for _, scope := range asked {
		if !slices.Contains(possible, scope) {
			return nil, api.Invalid("scopes", "%.64q is not one of: %s", scope, possible)
		}
		if !held.Allows(scope) {
			return nil, api.Errorf(http.StatusForbidden, "INSUFFICIENT_SCOPE", "you cannot grant %s, which you do not have", scope)
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(asked))), nil
}

// boundAsset reads the id that a credential is bound to as a report's asset_id is read.
func boundAsset(field, text string) (string, error) {
	id := strings.TrimSpace(text)
	if text != "" && (id == "" || utf8.RuneCountInString(id) > 128 || strings.ContainsFunc(id, unicode.IsControl)) {
		return "", api.Invalid(field, "must be 1 to 128 characters, with no control characters")
	}
	return id, nil
}

type ownClient struct {
	OrgID    int64
	ClientID string
}

// ownClientID returns the client id under which the context's organization's keys and device tokens store data.
// It is random, so that no outside issuer's client can share it.
func (c *core) ownClientID(ctx context.Context) (string, error) {
	var own ownClient
	err := c.tenants.Exclusive(ctx, func(ctx context.Context, tx *gorm.DB) error {
		if err := tx.Take(&own).Error; !errors.Is(err, gorm.ErrRecordNotFound) {
			return err
		}
		own.ClientID = randomID("org_")
		if err := tx.Create(&own).Error; err != nil {
			return err
		}
		return c.tenants.LinkClient(ctx, tenant.From(ctx).Org, own.ClientID)
	})
	return own.ClientID, err
}

func randomID(prefix string) string { return prefix + strings.ToLower(rand.Text()) }

// digest stores a secret that is long and random. A slow hash adds nothing to those.
func digest(secret string) []byte {
	sum := sha256.Sum256([]byte(secret))
	return sum[:]
}

const auditRetention = 400 * 24 * time.Hour

// sweep deletes what can no longer be presented, and old audit events.
func (c *core) sweep(ctx context.Context) error {
	past := c.now().Add(-time.Hour)
	return c.db.Write(tenant.Unscoped(ctx), func(_ context.Context, tx *gorm.DB) error {
		return errors.Join(
			tx.Where("expires_at < ?", past).Delete(&refreshToken{}).Error,
			tx.Where("expires_at < ?", past).Delete(&invitation{}).Error,
			tx.Where("expires_at < ?", past).Delete(&revocation{}).Error,
			tx.Where("expires_at < ?", past.Add(-maxDeviceLifetime)).Delete(&deviceToken{}).Error,
			tx.Where("created_at < ?", past.Add(-auditRetention)).Delete(&auditEvent{}).Error,
		)
	})
}
