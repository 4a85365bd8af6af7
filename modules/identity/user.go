package identity

import (
	"context"
	"errors"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/oklog/ulid/v2"
	"golang.org/x/text/unicode/norm"
	"gorm.io/gorm"

	"modulith/modules/identity/internal/ldap"
	"modulith/platform/api"
	"modulith/platform/auth"
	"modulith/platform/database"
	"modulith/platform/security"
	"modulith/platform/tenant"
)

// User is a person who signs in with a password. Their ID is the sub of their tokens.
type User struct {
	ID    string
	Email string
	// EmailVerified is true when the operator or the LDAP directory vouches for the address. An invitation
	// link does not, since the admin who made it could have used it. Only a verified address takes up a membership.
	EmailVerified bool
	// PasswordHash is empty for a person whose password the LDAP directory keeps.
	PasswordHash string
	CreatedAt    time.Time
}

func (u User) principal() *auth.Principal {
	p := &auth.Principal{Issuer: auth.BuiltIn, Subject: u.ID, Label: u.Email}
	if u.EmailVerified {
		p.Email = u.Email
	}
	return p
}

const minPassword, maxPassword = 8, 256

// Users stores users and signs them in.
type Users struct {
	*core
	hasher    *security.Hasher
	directory *ldap.Directory // nil without LDAP
	throttle  throttle
}

func newUsers(c *core, hasher *security.Hasher, directory *ldap.Directory) *Users {
	return &Users{core: c, hasher: hasher, directory: directory, throttle: newThrottle()}
}

// Create makes a user whose address the operator vouches for.
func (u *Users) Create(ctx context.Context, email, password string) (User, error) {
	hash, err := u.hash(ctx, "password", password)
	if err != nil {
		return User{}, err
	}
	return u.insert(ctx, User{Email: email, EmailVerified: true, PasswordHash: hash})
}

func (u *Users) insert(ctx context.Context, user User) (_ User, err error) {
	user.ID, user.CreatedAt = ulid.Make().String(), u.now()
	if user.Email, err = tenant.NormalEmail(user.Email); err != nil {
		return user, err
	}
	err = u.db.Write(ctx, func(_ context.Context, tx *gorm.DB) error { return tx.Create(&user).Error })
	if errors.Is(err, gorm.ErrDuplicatedKey) {
		return user, api.Conflict("there is a user %s already", user.Email)
	}
	return user, err
}

// Find looks a user up by email.
func (u *Users) Find(ctx context.Context, email string) (User, bool, error) {
	var user User
	found := u.db.Read(ctx).Where("email = ?", auth.FoldEmail(email)).Limit(1).Find(&user)
	return user, found.RowsAffected > 0, found.Error
}

// lock holds a user's row. Everything that starts or ends their sessions does so first, so none can slip past another.
func (u *Users) lock(tx *gorm.DB, id string) (user User, err error) {
	err = tx.Clauses(database.ForUpdate).Where("id = ?", id).Take(&user).Error
	return user, err
}

// ResetPassword is the operator's. It takes the account for lost, so it also ends every session and personal
// token. With verifyEmail the operator vouches that the new password goes to the owner of the address.
func (u *Users) ResetPassword(ctx context.Context, email, password string, verifyEmail bool) error {
	user, found, err := u.Find(ctx, email)
	if err != nil {
		return err
	} else if !found {
		return api.NotFound("there is no user %s", email)
	} else if user.PasswordHash == "" {
		return errDirectoryPassword
	}
	hash, err := u.hash(ctx, "password", password)
	if err != nil {
		return err
	}
	return u.revoked.revoke(ctx, secretRevocationLifetime, func(ctx context.Context, tx *gorm.DB) ([]string, error) {
		user.EmailVerified = user.EmailVerified || verifyEmail
		sessions, err := u.setPassword(ctx, tx, user, hash, "PASSWORD_RESET")
		if err != nil {
			return nil, err
		}
		tokens, err := revokeSecrets(ownedBy(tx, user.principal()), u.now())
		return append(sessions, tokens...), err
	})
}

var errDirectoryPassword = api.Conflict("this person's password is kept in the LDAP directory; change it there")

// setPassword returns the ids of the sessions that it ends, which are all of the user's.
func (u *Users) setPassword(ctx context.Context, tx *gorm.DB, user User, hash, action string) ([]string, error) {
	if err := tx.Model(&user).Updates(User{PasswordHash: hash, EmailVerified: user.EmailVerified}).Error; err != nil {
		return nil, err
	}
	var sessions []string
	if err := tx.Model(&refreshToken{}).Where("user_id = ?", user.ID).Distinct().Pluck("session_id", &sessions).Error; err != nil {
		return nil, err
	}
	return sessions, errors.Join(endRefreshTokens(tx.Where("user_id = ?", user.ID)), u.audit.notePerson(ctx, user.principal(), action, ""))
}

func (u *Users) hash(ctx context.Context, field, password string) (string, error) {
	if u.outside {
		return "", errOutsideIssuer
	}
	if n := utf8.RuneCountInString(password); n < minPassword || n > maxPassword || !utf8.ValidString(password) || strings.ContainsRune(password, 0) {
		return "", api.Invalid(field, "must be %d to %d characters of UTF-8 text", minPassword, maxPassword)
	}
	return u.hasher.Hash(ctx, normalPassword(password))
}

// normalPassword undoes the ways in which keyboards differ in encoding one accented letter.
func normalPassword(password string) string { return norm.NFKC.String(password) }
