package identity

import (
	"context"
	"errors"
	"time"

	"modulith/modules/identity/internal/ldap"
	"modulith/platform/api"
	"modulith/platform/auth"
	"modulith/platform/security"
)

var errWrongLogin = auth.Refuse(auth.Unauthenticated, "the email or the password is wrong")

// throttle limits failed attempts. The tight limit is on one address trying one account, so that a
// stranger elsewhere cannot easily lock its owner out.
type throttle struct{ pair, address, account *security.Limiter }

func newThrottle() throttle {
	return throttle{
		pair:    security.NewLimiter(30*time.Second, 10),
		address: security.NewLimiter(2*time.Second, 60),
		account: security.NewLimiter(10*time.Second, 100),
	}
}

// admit takes an attempt from each limit. refund gives them back.
func (t throttle) admit(ctx context.Context, login string, now time.Time) (refund func(), err error) {
	addr := api.RequestFrom(ctx).ClientAddr()
	if addr.Is6() {
		// One subscriber has a whole /64.
		network, _ := addr.Prefix(64)
		addr = network.Addr()
	}
	account := string(digest(auth.FoldEmail(login)))
	var taken []func()
	refund = func() {
		for _, giveBack := range taken {
			giveBack()
		}
	}
	for limiter, key := range map[*security.Limiter]string{t.pair: addr.String() + account, t.address: addr.String(), t.account: account} {
		giveBack, wait := limiter.Take(key, now)
		if wait > 0 {
			refund()
			return nil, api.RateLimited(wait, "too many failed sign-ins; try again later")
		}
		taken = append(taken, giveBack)
	}
	return refund, nil
}

// authenticate answers an unknown account and a wrong password alike. Each costs one hash, and counts against the same limits.
func (u *Users) authenticate(ctx context.Context, login, password string) (User, error) {
	if u.outside {
		return User{}, errOutsideIssuer
	}
	refund, err := u.throttle.admit(ctx, login, u.now())
	if err != nil {
		return User{}, err
	}
	user, known, err := u.Find(ctx, login)
	if err != nil {
		return user, err
	}
	right, err := u.hasher.Verify(ctx, normalPassword(password), user.PasswordHash)
	switch {
	case err != nil || right:
	case user.PasswordHash == "" && u.directory != nil:
		var person ldap.Person
		if person, err = u.directory.Authenticate(ctx, login, password); err == nil {
			user, err = u.adopt(ctx, person)
		} else {
			err = directoryError(err, errWrongLogin)
		}
	default:
		err = errWrongLogin
	}
	if err == nil {
		refund()
	} else if known && errors.Is(err, errWrongLogin) {
		u.audit.notePersonLater(ctx, user.principal(), "SIGN_IN_FAILED")
	}
	return user, err
}

// adopt finds or makes the user for a person of the LDAP directory, and brings their roles in step with their groups.
func (u *Users) adopt(ctx context.Context, person ldap.Person) (User, error) {
	user, known, err := u.Find(ctx, person.Email)
	if err == nil && !known {
		user, err = u.insert(ctx, User{Email: person.Email, EmailVerified: true})
	}
	if err != nil {
		return user, err
	}
	// Whoever chose that password would gain the directory's groups.
	if user.PasswordHash != "" {
		return user, api.Conflict("%s has a password on this server, and signs in with that", user.Email)
	}
	who := user.principal()
	return user, u.tenants.SyncGroups(auth.WithPrincipal(ctx, who), who, person.Groups)
}

var errDirectoryAway = api.Unavailable("the LDAP directory cannot be reached")

func directoryError(err, refused error) error {
	if errors.Is(err, ldap.ErrRefused) {
		return refused
	}
	return errors.Join(errDirectoryAway, err)
}
