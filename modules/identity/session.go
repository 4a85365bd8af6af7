package identity

import (
	"context"
	"crypto/rand"
	"errors"
	"time"

	"gorm.io/gorm"

	"modulith/platform/auth"
)

// refreshToken is a line of the ledger. A token is good once: using it marks it and adds the next.
type refreshToken struct {
	ID        string
	UserID    string
	SessionID string
	Used      bool
	Ended     bool
	ExpiresAt time.Time
}

type session struct {
	AccessToken  string `json:"accessToken"`
	RefreshToken string `json:"refreshToken,omitempty" doc:"Left out when it travels in the cookie only"`
	ExpiresIn    int    `json:"expiresIn" doc:"Seconds until the access token expires"`
}

var (
	errSessionEnded = auth.Refuse(auth.CredentialRevoked, "this session has ended; sign in again")
	errReused       = auth.Refuse("REFRESH_TOKEN_REUSED", "this refresh token was used before, so all of the user's have been ended; sign in again")
)

// signIn starts a session for a user whose password has just been checked.
func (u *Users) signIn(ctx context.Context, user User, cookieOnly bool) (*sessionOutput, error) {
	var s session
	who := user.principal()
	err := u.db.Write(auth.WithPrincipal(ctx, who), func(ctx context.Context, tx *gorm.DB) (err error) {
		if current, err := lockUser(tx, user.ID); err != nil {
			return err
		} else if current.PasswordHash != user.PasswordHash {
			return errWrongLogin // it was changed during the check
		}
		if s, err = u.issue(ctx, tx, user, rand.Text()); err != nil {
			return err
		}
		return u.audit.notePerson(ctx, who, "SIGNED_IN", "")
	})
	return u.answer(ctx, s, cookieOnly, err)
}

func (u *Users) issue(ctx context.Context, tx *gorm.DB, user User, sessionID string) (session, error) {
	entry := refreshToken{ID: rand.Text(), UserID: user.ID, SessionID: sessionID, ExpiresAt: u.now().Add(refreshLifetime)}
	if err := tx.Create(&entry).Error; err != nil {
		return session{}, err
	}
	orgs, err := u.tenants.Accessible(ctx, user.principal())
	if err != nil {
		return session{}, err
	}
	access, accessErr := u.minter.access(ctx, user, sessionID, orgs)
	refresh, refreshErr := u.minter.refresh(ctx, entry)
	return session{access, refresh, int(accessLifetime.Seconds())}, errors.Join(accessErr, refreshErr)
}

// rotate trades a refresh token for a new pair. Two holders of one token cannot be told apart, so a second use ends them all.
func (u *Users) rotate(ctx context.Context, token string) (s session, err error) {
	if u.outside {
		return s, errOutsideIssuer
	}
	c, err := u.minter.readRefresh(ctx, token)
	if err != nil {
		return s, err
	}
	if err := u.stillInDirectory(ctx, c.Subject); err != nil {
		return s, err
	}
	// A refusal is kept apart from the transaction's error, because what it ends must be committed.
	var refusal error
	err = u.db.Write(ctx, func(ctx context.Context, tx *gorm.DB) error {
		user, err := lockUser(tx, c.Subject)
		if err != nil {
			return err
		}
		ctx = auth.WithPrincipal(ctx, user.principal())
		var entry refreshToken
		if err := tx.Where("id = ?", c.ID).Take(&entry).Error; err != nil {
			return err
		}
		switch {
		case entry.Used && entry.Ended:
			// It has done its harm. Were it to end later sessions too, a thief could keep the user out for a month.
			refusal = errReused
		case entry.Used:
			refusal = errReused
			return errors.Join(endRefreshTokens(tx.Where("user_id = ?", user.ID)), u.audit.notePerson(ctx, user.principal(), "REFRESH_TOKEN_REUSED", ""))
		case entry.Ended:
			refusal = errSessionEnded
		default:
			if err = tx.Model(&entry).Update("used", true).Error; err == nil {
				s, err = u.issue(ctx, tx, user, entry.SessionID)
			}
		}
		return err
	})
	if errors.Is(err, gorm.ErrRecordNotFound) {
		return s, errSessionEnded
	} else if err != nil {
		return s, err
	}
	return s, refusal
}

// endSession ends one sign-in: its refresh tokens, and its access tokens at once.
func (u *Users) endSession(ctx context.Context, userID, sessionID string) error {
	return u.revoked.revoke(ctx, accessLifetime, func(ctx context.Context, tx *gorm.DB) ([]string, error) {
		user, err := lockUser(tx, userID)
		if errors.Is(err, gorm.ErrRecordNotFound) {
			return nil, nil
		} else if err != nil {
			return nil, err
		}
		ended := tx.Model(&refreshToken{}).Where("user_id = ? AND session_id = ? AND NOT ended", userID, sessionID).Update("ended", true)
		if ended.Error != nil || ended.RowsAffected == 0 {
			return []string{sessionID}, ended.Error
		}
		return []string{sessionID}, u.audit.notePerson(auth.WithPrincipal(ctx, user.principal()), user.principal(), "SIGNED_OUT", "")
	})
}

func endRefreshTokens(which *gorm.DB) error {
	return which.Model(&refreshToken{}).Where("NOT ended").Update("ended", true).Error
}
