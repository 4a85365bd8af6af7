package identity

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"modulith/platform/api"
	"modulith/platform/auth"
)

const refreshCookie = "modulith_refresh"

func (u *Users) loginRoutes(r *api.Router) {
	post := func(path, summary string) api.Op {
		return api.Op{Method: http.MethodPost, Path: path, MaxBody: 16 << 10, Summary: summary}
	}
	api.Handle(r, post("/login", "Sign in with a password"), u.login)
	api.Handle(r, post("/refresh", "Trade a refresh token for a new pair of tokens"), u.refresh)
	api.Handle(r, post("/logout", "End a session"), u.logout)
	api.Handle(r, post("/invitation", "Accept an invitation and sign in"), u.acceptInvitation)
}

// CookieChoice is part of every request that starts a session.
type CookieChoice struct {
	CookieOnly bool `json:"cookieOnly,omitempty" doc:"Keep the refresh token out of the answer, and so out of a page's scripts"`
}

type sessionOutput struct {
	SetCookie string `header:"Set-Cookie"`
	Body      session
}

func (u *Users) answer(ctx context.Context, s session, cookieOnly bool, err error) (*sessionOutput, error) {
	out := &sessionOutput{SetCookie: u.cookie(ctx, s.RefreshToken, int(refreshLifetime.Seconds())), Body: s}
	if cookieOnly {
		out.Body.RefreshToken = ""
	}
	return out, err
}

// cookie is empty for a request that another site set off, which could otherwise sign a visitor in as someone else.
func (u *Users) cookie(ctx context.Context, value string, maxAge int) string {
	if api.RequestFrom(ctx).HTTP.Header.Get("Sec-Fetch-Site") == "cross-site" {
		return ""
	}
	return (&http.Cookie{
		Name: refreshCookie, Value: value, Path: "/api/v1/auth", MaxAge: maxAge,
		HttpOnly: true, SameSite: http.SameSiteStrictMode, Secure: strings.HasPrefix(u.minter.issuer, "https:"),
	}).String()
}

type passwordLogin struct {
	Email    string `json:"email" doc:"Or a user name, with LDAP"`
	Password string `json:"password"`
	CookieChoice
}

func (u *Users) login(ctx context.Context, in *api.Body[passwordLogin]) (*sessionOutput, error) {
	user, err := u.authenticate(ctx, in.Body.Email, in.Body.Password)
	if err != nil {
		return nil, err
	}
	return u.signIn(ctx, user, in.Body.CookieOnly)
}

type refreshBody struct {
	RefreshToken string `json:"refreshToken,omitempty" doc:"Left out to use the cookie"`
}

type refreshInput struct {
	Cookie string `cookie:"modulith_refresh"`
	Body   *refreshBody
}

func (in *refreshInput) token() (token string, fromCookie bool) {
	if in.Body != nil && in.Body.RefreshToken != "" {
		return in.Body.RefreshToken, false
	}
	return in.Cookie, true
}

func (u *Users) refresh(ctx context.Context, in *refreshInput) (*sessionOutput, error) {
	token, fromCookie := in.token()
	s, err := u.rotate(ctx, token)
	return u.answer(ctx, s, fromCookie, err)
}

type logoutOutput struct {
	SetCookie string `header:"Set-Cookie"`
}

// logout succeeds with a token that is no good: the caller is then signed out already.
func (u *Users) logout(ctx context.Context, in *refreshInput) (*logoutOutput, error) {
	token, _ := in.token()
	out := &logoutOutput{SetCookie: u.cookie(ctx, "", -1)}
	c, err := u.minter.readRefresh(ctx, token)
	if refusal, ok := errors.AsType[*api.Error](err); ok && refusal.Code == auth.WrongTokenType {
		return nil, err
	} else if err != nil {
		return out, nil
	}
	return out, u.endSession(ctx, c.Subject, c.GrantID)
}
