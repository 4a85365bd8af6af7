package console

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"
	"errors"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"golang.org/x/oauth2"

	"modulith/platform/api"
	"modulith/platform/auth"
)

const (
	// signInPath is the page that the provider sends people back to.
	signInPath  = "/sign-in"
	sessionPath = "/api/v1/console/session"

	attemptCookie, attemptLifetime = "modulith_attempt", 15 * time.Minute
	refreshCookie, refreshLifetime = "modulith_outside_refresh", 30 * 24 * time.Hour
)

// sessions signs people in at an outside issuer, by authorization code with PKCE. It stores nothing: the verifier
// and the refresh token travel in cookies that scripts cannot read, so any process of a cluster can take the next step.
type sessions struct {
	issuer *issuer
	log    *slog.Logger
}

func (s sessions) routes(r *api.Router) {
	post := func(path, summary string) api.Op {
		return api.Op{Method: http.MethodPost, Path: path, MaxBody: 16 << 10, Summary: summary}
	}
	api.Handle(r, post("/start", "Begin a sign-in at the outside issuer"), s.start)
	api.Handle(r, post("/finish", "Trade the issuer's code for an access token and a cookie"), s.finish)
	api.Handle(r, post("/refresh", "Trade the cookie for a new access token"), s.refresh)
	api.Handle(r, post("/end", "Revoke the cookie's refresh token and clear it"), s.end)
}

// cookie clears the cookie when value is empty.
func (s sessions) cookie(name, value string, lifetime time.Duration) http.Cookie {
	maxAge := int(lifetime.Seconds())
	if value == "" {
		maxAge = -1
	}
	return http.Cookie{
		Name: name, Value: base64.RawURLEncoding.EncodeToString([]byte(value)), Path: sessionPath, MaxAge: maxAge,
		HttpOnly: true, SameSite: http.SameSiteStrictMode, Secure: strings.HasPrefix(s.issuer.publicURL, "https:"),
	}
}

func cookieValue(encoded string) string {
	value, err := base64.RawURLEncoding.DecodeString(encoded)
	if err != nil {
		return ""
	}
	return string(value)
}

type withCookies[T any] struct {
	SetCookie []http.Cookie `header:"Set-Cookie"`
	Body      T
}

type signInStart struct {
	Prompt bool `json:"prompt,omitempty" doc:"Have the issuer ask who is there even if it remembers, as after signing out"`
}

type signInAddress struct {
	URL string `json:"url" doc:"Where to send the browser"`
}

func (s sessions) start(ctx context.Context, in *api.Body[signInStart]) (*withCookies[signInAddress], error) {
	client, _, err := s.issuer.client(ctx)
	if err != nil {
		return nil, err
	}
	state, verifier := rand.Text(), oauth2.GenerateVerifier()
	options := []oauth2.AuthCodeOption{oauth2.S256ChallengeOption(verifier)}
	if audience := s.issuer.outside.WebAudience; audience != "" {
		// Without it Auth0 gives a token that only Auth0 can read. Other providers ignore it.
		options = append(options, oauth2.SetAuthURLParam("audience", audience))
	}
	if in.Body.Prompt {
		options = append(options, oauth2.SetAuthURLParam("prompt", "login"))
	}
	return &withCookies[signInAddress]{
		SetCookie: []http.Cookie{s.cookie(attemptCookie, state+" "+verifier, attemptLifetime)},
		Body:      signInAddress{client.AuthCodeURL(state, options...)},
	}, nil
}

type signInCode struct {
	Code  string `json:"code"`
	State string `json:"state"`
}

type outsideSession struct {
	AccessToken string `json:"accessToken"`
	ExpiresIn   int64  `json:"expiresIn" doc:"Seconds, or 0 if the issuer does not say"`
}

func (s sessions) finish(ctx context.Context, in *struct {
	Attempt string `cookie:"modulith_attempt"`
	Body    signInCode
}) (*withCookies[outsideSession], error) {
	client, ctx, err := s.issuer.client(ctx)
	if err != nil {
		return nil, err
	}
	state, verifier, begun := strings.Cut(cookieValue(in.Attempt), " ")
	if !begun || subtle.ConstantTimeCompare([]byte(state), []byte(in.Body.State)) != 1 {
		return nil, auth.Refuse(auth.Unauthenticated, "this sign-in was not begun in this browser at %s, or took too long; try again", s.issuer.publicURL)
	}
	token, err := client.Exchange(ctx, in.Body.Code, oauth2.VerifierOption(verifier))
	return s.answer(token, err, s.cookie(attemptCookie, "", 0))
}

type sessionCookie struct {
	Refresh string `cookie:"modulith_outside_refresh"`
}

func (s sessions) refresh(ctx context.Context, in *sessionCookie) (*withCookies[outsideSession], error) {
	client, ctx, err := s.issuer.client(ctx)
	if err != nil {
		return nil, err
	}
	refreshToken := cookieValue(in.Refresh)
	if refreshToken == "" {
		return nil, auth.Refuse(auth.Unauthenticated, "there is no session; sign in")
	}
	return s.answer(client.TokenSource(ctx, &oauth2.Token{RefreshToken: refreshToken}).Token())
}

// answer tells a refusal, which ends the session, from an outage, which must not.
func (s sessions) answer(token *oauth2.Token, err error, cookies ...http.Cookie) (*withCookies[outsideSession], error) {
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok && refusal.ErrorCode != "" &&
		refusal.Response.StatusCode < http.StatusInternalServerError && refusal.Response.StatusCode != http.StatusTooManyRequests {
		return nil, auth.Refuse(auth.Unauthenticated, "the sign-in provider refused: %.200s", cmp.Or(refusal.ErrorDescription, refusal.ErrorCode))
	} else if err != nil {
		return nil, unreachable(err)
	}
	return &withCookies[outsideSession]{
		SetCookie: append(cookies, s.cookie(refreshCookie, token.RefreshToken, refreshLifetime)),
		Body:      outsideSession{token.AccessToken, token.ExpiresIn},
	}, nil
}

type sessionEnd struct {
	SetCookie http.Cookie `header:"Set-Cookie"`
}

// end clears the cookie even when the provider is down: the person is leaving this browser either way.
func (s sessions) end(ctx context.Context, in *sessionCookie) (*sessionEnd, error) {
	if refreshToken := cookieValue(in.Refresh); refreshToken != "" {
		if err := s.issuer.revoke(ctx, refreshToken); err != nil {
			s.log.Warn("a refresh token could not be revoked at the issuer", "error", err)
		}
	}
	return &sessionEnd{s.cookie(refreshCookie, "", 0)}, nil
}
