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
	// EmailVerified is true when the operator made the user. Only then does the address take up invitations.
	EmailVerified bool
	PasswordHash  string
	CreatedAt     time.Time
}

const minPassword, maxPassword = 8, 256

var errOutsideIssuer = api.Forbidden("password login and client credentials are off: AUTH0_ISSUER names an outside issuer")

// Users stores users.
type Users struct {
	db     *database.DB
	hasher *security.Hasher
	off    bool
}

// NewUsers returns the users in db.
func NewUsers(db *database.DB, hasher *security.Hasher, settings auth.Settings) *Users {
	return &Users{db: db, hasher: hasher, off: settings.Outside != nil}
}

// Create makes a user whose address the operator vouches for.
func (u *Users) Create(ctx context.Context, email, password string) (user User, err error) {
	user = User{ID: ulid.Make().String(), EmailVerified: true}
	if user.Email, err = tenant.NormalEmail(email); err != nil {
		return user, err
	}
	if user.PasswordHash, err = u.hash(ctx, password); err != nil {
		return user, err
	}
	err = u.db.Write(ctx, func(_ context.Context, tx *gorm.DB) error { return tx.Create(&user).Error })
	if errors.Is(err, gorm.ErrDuplicatedKey) {
		return user, api.Conflict("there is a user %s already", user.Email)
	}
	return user, err
}

// ResetPassword gives a user a new password, on the operator's word.
func (u *Users) ResetPassword(ctx context.Context, email, password string) error {
	user, found, err := u.Find(ctx, email)
	if err != nil {
		return err
	} else if !found {
		return api.NotFound("there is no user %s", email)
	}
	hash, err := u.hash(ctx, password)
	if err != nil {
		return err
	}
	return u.db.Write(ctx, func(_ context.Context, tx *gorm.DB) error { return tx.Model(&user).Update("password_hash", hash).Error })
}

// Find looks a user up by email.
func (u *Users) Find(ctx context.Context, email string) (User, bool, error) {
	var user User
	found := u.db.Read(ctx).Where("email = ?", auth.FoldEmail(email)).Limit(1).Find(&user)
	return user, found.RowsAffected > 0, found.Error
}

// authenticate answers an unknown email and a wrong password alike, and in the same time.
func (u *Users) authenticate(ctx context.Context, email, password string) (User, error) {
	if u.off {
		return User{}, errOutsideIssuer
	}
	user, _, err := u.Find(ctx, email)
	if err != nil {
		return user, err
	}
	right, err := u.hasher.Verify(ctx, norm.NFKC.String(password), user.PasswordHash)
	if err == nil && !right {
		err = auth.Refuse(auth.Unauthenticated, "the email or the password is wrong")
	}
	return user, err
}

func (u *Users) hash(ctx context.Context, password string) (string, error) {
	if u.off {
		return "", errOutsideIssuer
	}
	if n := utf8.RuneCountInString(password); n < minPassword || n > maxPassword || !utf8.ValidString(password) || strings.ContainsRune(password, 0) {
		return "", api.Invalid("password", "must be %d to %d characters of UTF-8 text", minPassword, maxPassword)
	}
	// Keyboards differ in how they encode the same accented letter.
	return u.hasher.Hash(ctx, norm.NFKC.String(password))
}
