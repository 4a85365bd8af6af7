package identity

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"strings"
	"time"

	"gorm.io/gorm"

	"modulith/platform/auth"
	"modulith/platform/database"
	"modulith/platform/tenant"
)

// verifiedSecret with no principal stands for a right secret that was refused, so that retries cost no hash.
type verifiedSecret struct {
	principal       *auth.Principal
	readAt, triedAt time.Time
}

func (v verifiedSecret) trusted(now time.Time) bool {
	return v.principal != nil && now.Sub(v.readAt) < secretRevocationLifetime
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
