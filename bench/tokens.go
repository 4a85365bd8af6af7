package main

import (
	"context"
	"crypto/rand"
	"crypto/rsa"
	"encoding/json"
	"errors"
	"log/slog"
	"net/http"
	"time"

	"github.com/MicahParks/jwkset"
	"github.com/golang-jwt/jwt/v5"

	"modulith/bench/internal/harness"
	"modulith/platform/auth"
	"modulith/platform/clock"
	"modulith/platform/config"
)

func init() { harness.Register("tokens", tokens) }

const checkTime harness.Measure = "ns"

// keySets stands in for the identity module, with nothing revoked.
type keySets map[string]*auth.KeySet

func (k keySets) Keys(alg string) *auth.KeySet { return k[alg] }
func (keySets) Revoked(*auth.Principal) bool   { return false }
func (keySets) Credential(context.Context, string) (*auth.Principal, error) {
	return nil, errors.ErrUnsupported
}

// tokens compares, within this process, authenticating a request whose token has been seen before with parsing that token.
func tokens(ctx context.Context, b *harness.Bench) error {
	private, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		return err
	}
	public, err := jwkset.NewJWKFromKey(private.Public(), jwkset.JWKOptions{Metadata: jwkset.JWKMetadataOptions{KID: "k"}})
	if err != nil {
		return err
	}
	document, encodeErr := json.Marshal(jwkset.JWKSMarshal{Keys: []jwkset.JWKMarshal{public.Marshal()}})
	settings, settingsErr := auth.NewSettings(config.Env{})
	keys := keySets{auth.HS256: {}, auth.RS256: {}}
	keys[auth.HS256].SetSecrets([][]byte{[]byte(baselineSecret)})
	if err := errors.Join(encodeErr, settingsErr, keys[auth.RS256].SetJWKS(ctx, document)); err != nil {
		return err
	}
	authenticator := auth.NewAuthenticator(settings, config.Config{PublicURL: baselineIssuer}, keys, clock.System, slog.New(slog.DiscardHandler))

	for _, kind := range []struct {
		method         jwt.SigningMethod
		realm          auth.Realm
		signer, tester any
		target         float64
	}{
		{jwt.SigningMethodHS256, auth.M2M, []byte(baselineSecret), []byte(baselineSecret), 5},
		{jwt.SigningMethodRS256, auth.Web, private, private.Public(), 30},
	} {
		unsigned := jwt.NewWithClaims(kind.method, baselineClaims(authenticator.Audience(kind.realm)))
		unsigned.Header["kid"] = "k"
		token, err := unsigned.SignedString(kind.signer)
		if err != nil {
			return err
		}
		request := (&http.Request{Header: http.Header{"Authorization": {"Bearer " + token}}}).WithContext(ctx)
		parsed := timed("jwt.Parse, "+kind.method.Alg(), func() error {
			_, err := jwt.Parse(token, func(*jwt.Token) (any, error) { return kind.tester, nil })
			return err
		})
		seen := timed("seen before, "+kind.method.Alg(), func() error {
			_, err := authenticator.Authenticate(request, kind.realm)
			return err
		})
		if err := b.Compare(ctx, parsed, seen); err != nil {
			return err
		}
		b.Table([]*harness.Variant{parsed, seen}, checkTime)
		b.AtLeast(kind.method.Alg()+", times faster than jwt.Parse", parsed.Ratio(checkTime, seen), kind.target)
	}
	return nil
}

// timed calls check for half a second.
func timed(name string, check func() error) *harness.Variant {
	return &harness.Variant{Name: name, Run: func(context.Context) (harness.Sample, error) {
		calls, began := 0, time.Now()
		for ; calls%256 != 0 || time.Since(began) < time.Second/2; calls++ {
			if err := check(); err != nil {
				return nil, err
			}
		}
		return harness.Sample{checkTime: float64(time.Since(began).Nanoseconds()) / float64(calls)}, nil
	}}
}
