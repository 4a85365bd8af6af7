package identity

import (
	"context"
	"errors"
	"net/http"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"modulith/platform/api"
	"modulith/platform/auth"
	"modulith/platform/security"
)

// personalToken acts as its owner on web routes, within both its own scopes and the owner's role of the moment.
type personalToken struct {
	Secret
	Issuer  string `json:"-"`
	Subject string `json:"-"`
	Owner   string `json:"-"`
}

func (t *personalToken) caller() (Secret, *auth.Principal) {
	return t.Secret, &auth.Principal{Kind: auth.PersonalToken, Issuer: t.Issuer, Subject: t.Subject, Label: t.Owner + " (" + t.Prefix + ")"}
}

func ownedBy(db *gorm.DB, owner *auth.Principal) *gorm.DB {
	return db.Model(&personalToken{}).Where("subject = ? AND issuer = ?", owner.Subject, owner.Issuer)
}

func (s *secrets) personalTokenRoutes(r *api.Router) {
	api.Handle(r, api.Op{Method: http.MethodPost, Scope: security.Self, Status: http.StatusCreated, Summary: "Create a personal token"}, s.createToken)
	api.Handle(r, api.Op{Method: http.MethodGet, Scope: security.Self, Summary: "List your personal tokens"}, s.listTokens)
	api.Handle(r, api.Op{Method: http.MethodDelete, Path: "/{id}", Scope: security.Self, Summary: "Revoke a personal token"},
		func(ctx context.Context, in *api.ByID) (*struct{}, error) {
			if err := signedIn(ctx); err != nil {
				return nil, err
			}
			return nil, s.revokeToken(ctx, auth.PrincipalFrom(ctx), withID(in.ID))
		})
}

func (s *secrets) createToken(ctx context.Context, in *api.Body[NewSecret]) (*api.Body[personalToken], error) {
	owner := auth.PrincipalFrom(ctx)
	orgs, err := s.tenants.Accessible(ctx, owner)
	if err != nil {
		return nil, err
	}
	token := personalToken{Issuer: owner.Issuer, Subject: owner.Subject, Owner: owner.Name()}
	if token.Secret, err = s.make(ctx, auth.PersonalTokenPrefix, in.Body, security.All, scopesOf(orgs)); err != nil {
		return nil, err
	}
	err = s.db.Write(ctx, func(ctx context.Context, tx *gorm.DB) error {
		return errors.Join(tx.Create(&token).Error, s.audit.notePerson(ctx, owner, "PERSONAL_TOKEN_ISSUED", token.Prefix))
	})
	return api.Reply(token, err)
}

func (s *secrets) listTokens(ctx context.Context, _ *struct{}) (*api.Body[[]personalToken], error) {
	if err := signedIn(ctx); err != nil {
		return nil, err
	}
	tokens := []personalToken{}
	err := ownedBy(s.db.Read(ctx), auth.PrincipalFrom(ctx)).Order("id").Find(&tokens).Error
	return api.Reply(tokens, err)
}

func (s *secrets) revokeToken(ctx context.Context, owner *auth.Principal, which clause.Eq) error {
	return s.revokeOne(ctx, "personal token", func(tx *gorm.DB) *gorm.DB { return ownedBy(tx, owner).Where(which) },
		func(ctx context.Context, prefix string) error {
			return s.audit.notePerson(ctx, owner, "PERSONAL_TOKEN_REVOKED", prefix)
		})
}
