package identity

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"strings"
	"sync"
	"time"

	"github.com/maypok86/otter/v2"
	"golang.org/x/sync/singleflight"
	"gorm.io/gorm"

	"modulith/platform/api"
	"modulith/platform/auth"
	"modulith/platform/database"
	"modulith/platform/security"
	"modulith/platform/tenant"
)

// Secret is what API keys and personal tokens have in common. The credential is "<Prefix>.<secret>".
type Secret struct {
	ID     int64           `json:"id"`
	Prefix string          `json:"prefix"`
	Name   string          `json:"name"`
	Scopes security.Scopes `json:"scopes"`
	Hash   string          `json:"-"`
	// Checksum is 4 bytes of the secret's SHA-256. It gives away nothing useful of 32 random bytes, and
	// turns wrong secrets away before Argon2id, so a flood of them cannot crowd out a key's first use.
	Checksum   []byte     `json:"-"`
	CreatedAt  time.Time  `json:"createdAt"`
	ExpiresAt  *time.Time `json:"expiresAt"`
	RevokedAt  *time.Time `json:"revokedAt"`
	LastUsedAt *time.Time `json:"lastUsedAt"`

	Text string `json:"secret,omitempty" gorm:"-" doc:"The whole credential, shown once"`
}

const (
	checksumBytes = 4
	// A verified credential is checked again after secretRecheck. If that cannot be done, it is trusted
	// only for as long as a revocation since the last check would still be listed.
	secretRecheck            = time.Hour
	secretRevocationLifetime = 24 * time.Hour
)

// secrets makes and verifies API keys and personal tokens.
type secrets struct {
	*core
	users     *Users
	hasher    *security.Hasher
	verified  *otter.Cache[[sha256.Size]byte, verifiedSecret]
	verifying singleflight.Group
	// used holds the last use of each prefix since the last flush.
	used sync.Map
}

// verifiedSecret with no principal stands for a right secret that was refused, so that retries cost no hash.
type verifiedSecret struct {
	principal       *auth.Principal
	readAt, triedAt time.Time
}

func (v verifiedSecret) trusted(now time.Time) bool {
	return v.principal != nil && now.Sub(v.readAt) < secretRevocationLifetime
}

func newSecrets(c *core, users *Users, hasher *security.Hasher) *secrets {
	return &secrets{core: c, users: users, hasher: hasher.OwnQueue(), verified: otter.Must(&otter.Options[[sha256.Size]byte, verifiedSecret]{MaximumSize: 100_000})}
}

func (s *secrets) make(ctx context.Context, kind string, r NewSecret, possible, held security.Scopes) (secret Secret, err error) {
	if err := signedIn(ctx); err != nil {
		return secret, err
	}
	secret = Secret{Prefix: kind + strings.ToLower(rand.Text()[:16]), Name: r.Name, CreatedAt: s.now()}
	if secret.Scopes, err = grantable(r.Scopes, possible, held); err != nil {
		return secret, err
	}
	if r.ExpiresAt != "" {
		expires, err := api.ParseTime("expiresAt", r.ExpiresAt, time.Time{})
		if err != nil {
			return secret, err
		} else if !expires.After(s.now()) {
			return secret, api.Invalid("expiresAt", "must be in the future")
		}
		secret.ExpiresAt = &expires
	}
	random := security.RandomSecret()
	secret.Text, secret.Checksum = secret.Prefix+"."+random, digest(random)[:checksumBytes]
	secret.Hash, err = s.hasher.Hash(ctx, random)
	return secret, err
}

var errWrongSecret = auth.Refuse(auth.Unauthenticated, "the key or token is not valid")

// verify returns the caller behind a credential. Revocation is left to the realms, which check it on every request.
func (s *secrets) verify(ctx context.Context, text string) (*auth.Principal, error) {
	sum, now := sha256.Sum256([]byte(text)), s.now()
	known, cached := s.verified.GetIfPresent(sum)
	if !known.trusted(now) || now.Sub(known.triedAt) > secretRecheck {
		// A tracker's first burst of requests shares one hash, which must outlive whichever of them began it.
		result, err, _ := s.verifying.Do(text, func() (any, error) { return s.load(context.WithoutCancel(ctx), text, cached) })
		// A key that was good stays so while the database is away, where nobody can revoke it either.
		if known.triedAt = now; err == nil {
			known.principal, known.readAt = result.(*auth.Principal), now
		} else if away := database.Unavailable(err) || errors.Is(err, errDirectoryAway); !away || !known.trusted(now) {
			return nil, err
		}
		s.verified.Set(sum, known)
	}
	p := known.principal
	if !p.ExpiresAt.IsZero() && !now.Before(p.ExpiresAt) {
		return nil, auth.Refuse(auth.CredentialExpired, "the key or token has expired")
	}
	if last, ok := s.used.Load(p.GrantID); !s.revoked.has(p.GrantID) && (!ok || now.Sub(last.(time.Time)) > time.Second) {
		s.used.Store(p.GrantID, now)
	}
	return p, nil
}

// load reads a credential's row and, unless proven says that this very text has passed before, checks its hash.
func (s *secrets) load(ctx context.Context, text string, proven bool) (*auth.Principal, error) {
	prefix, random, _ := strings.Cut(text, ".")
	if len(prefix) > 64 || strings.ContainsFunc(prefix, func(r rune) bool { return r < '0' || r > 'z' }) {
		return nil, errWrongSecret
	}
	row := rowFor(prefix)
	if err := s.db.Read(tenant.Unscoped(ctx)).Where("prefix = ?", prefix).Limit(1).Find(row).Error; err != nil {
		return nil, err
	}
	secret, p := row.caller()
	if subtle.ConstantTimeCompare(digest(random)[:checksumBytes], secret.Checksum) != 1 {
		return nil, errWrongSecret
	}
	if !proven {
		if right, err := s.hasher.Verify(ctx, random, secret.Hash); err != nil {
			return nil, err
		} else if !right {
			return nil, errWrongSecret
		}
	}
	if err := s.stillGood(ctx, secret, p); err != nil {
		if !proven || refused(err) {
			s.verified.Set(sha256.Sum256([]byte(text)), verifiedSecret{})
		}
		return nil, err
	}
	p.GrantID, p.Scopes = secret.Prefix, secret.Scopes
	if secret.ExpiresAt != nil {
		p.ExpiresAt = *secret.ExpiresAt
	}
	return p, nil
}

// stillGood refuses a revoked credential, and the token of a person whose issuer or directory no longer vouches for them.
func (s *secrets) stillGood(ctx context.Context, secret Secret, p *auth.Principal) error {
	personal := p.Kind == auth.PersonalToken
	if secret.RevokedAt != nil || personal && p.Issuer != s.tenants.Issuer() {
		return auth.ErrRevoked
	} else if !personal || s.outside {
		return nil
	}
	err := s.users.stillInDirectory(ctx, p.Subject)
	if errors.Is(err, errSessionEnded) {
		return auth.ErrRevoked
	}
	return err
}

// secretRow is an API key or a personal token.
type secretRow interface {
	caller() (Secret, *auth.Principal)
}

func rowFor(prefix string) secretRow {
	if strings.HasPrefix(prefix, auth.PersonalTokenPrefix) {
		return &personalToken{}
	}
	return &apiKey{}
}

// flushUses writes last uses in one transaction, off the path of the requests.
func (s *secrets) flushUses(ctx context.Context) error {
	uses := map[string]time.Time{}
	for prefix, at := range s.used.Range {
		uses[prefix.(string)] = at.(time.Time)
		s.used.CompareAndDelete(prefix, at)
	}
	if len(uses) == 0 {
		return nil
	}
	return s.db.Write(tenant.Unscoped(context.WithoutCancel(ctx)), func(_ context.Context, tx *gorm.DB) error {
		for prefix, at := range uses {
			if err := tx.Model(rowFor(prefix)).Where("prefix = ?", prefix).Update("last_used_at", at).Error; err != nil {
				return err
			}
		}
		return nil
	})
}

// revokeSecrets marks the keys or tokens that a query finds, and returns the prefixes of those that were still good.
func revokeSecrets(which *gorm.DB, now time.Time) ([]string, error) {
	var prefixes []string
	which = which.Where("revoked_at IS NULL").Session(&gorm.Session{})
	if err := which.Pluck("prefix", &prefixes).Error; err != nil {
		return nil, err
	}
	return prefixes, which.Update("revoked_at", now).Error
}

// revokeOne revokes the one row that which finds, and then calls note. Revoking it again is no error.
func (s *secrets) revokeOne(ctx context.Context, which func(*gorm.DB) *gorm.DB, note func(ctx context.Context, prefix string) error) error {
	return s.revoked.revoke(ctx, secretRevocationLifetime, func(ctx context.Context, tx *gorm.DB) ([]string, error) {
		var count int64
		if err := which(tx).Count(&count).Error; err != nil {
			return nil, err
		} else if count == 0 {
			return nil, api.NotFound("there is no such key or token")
		}
		prefixes, err := revokeSecrets(which(tx), s.now())
		for _, prefix := range prefixes {
			err = errors.Join(err, note(ctx, prefix))
		}
		return prefixes, err
	})
}
