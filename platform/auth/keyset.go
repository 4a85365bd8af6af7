package auth

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/MicahParks/jwkset"
	"github.com/MicahParks/keyfunc/v3"
	"github.com/golang-jwt/jwt/v5"
)

// KeySet holds the keys that a realm verifies with. Replacing them voids every cached verification.
type KeySet struct {
	// Refresh, if set, is called when a token names an unknown key. It must limit its own rate.
	Refresh func(context.Context)

	current atomic.Pointer[keys]
}

// keys is one generation of a set. Cached verifications compare its address.
type keys struct{ find jwt.Keyfunc }

// SetSecrets makes the set accept any of the HMAC secrets.
func (s *KeySet) SetSecrets(secrets [][]byte) {
	var set jwt.VerificationKeySet
	for _, secret := range secrets {
		set.Keys = append(set.Keys, secret)
	}
	s.current.Store(&keys{find: func(*jwt.Token) (any, error) { return set, nil }})
}

// SetJWKS makes the set accept the public signing keys of a JWKS document. Keys it cannot use are
// skipped. A document with no public key at all is taken for an outage, and the set stays as it was.
func (s *KeySet) SetJWKS(ctx context.Context, document []byte) error {
	var set struct{ Keys []json.RawMessage }
	if err := json.Unmarshal(document, &set); err != nil {
		return fmt.Errorf("not a JWKS document: %w", err)
	}
	storage, published := jwkset.NewMemoryStorage(), false
	for _, raw := range set.Keys {
		if key, ok := signingKey(raw); ok && storage.KeyWrite(ctx, key) == nil {
			published = true
		}
	}
	if !published {
		return errors.New("the JWKS holds no public signing key")
	}
	finder, err := keyfunc.New(keyfunc.Options{Storage: storage})
	if err != nil {
		return err
	}
	s.current.Store(&keys{find: finder.Keyfunc})
	return nil
}

// Verify checks that one of the set's keys signed token with alg, and reads its claims. It judges none of them.
func (s *KeySet) Verify(ctx context.Context, alg, token string, claims jwt.Claims) error {
	_, err := s.verify(ctx, alg, token, claims)
	return err
}

// verify also returns the generation that it used, which is nil while the set has no keys.
func (s *KeySet) verify(ctx context.Context, alg, token string, claims jwt.Claims) (*keys, error) {
	parser := jwt.NewParser(jwt.WithValidMethods([]string{alg}), jwt.WithoutClaimsValidation(), jwt.WithStrictDecoding())
	try := func() (*keys, error) {
		current := s.current.Load()
		if current == nil {
			return nil, jwkset.ErrKeyNotFound
		}
		_, err := parser.ParseWithClaims(token, claims, current.find)
		return current, err
	}
	used, err := try()
	// A secret has no kid to look up, so any mismatch may mean that the set is behind.
	if s.Refresh != nil && (errors.Is(err, jwkset.ErrKeyNotFound) || err != nil && alg == HS256) {
		s.Refresh(ctx)
		return try()
	}
	return used, err
}

// Loaded reports whether the set has any key.
func (s *KeySet) Loaded() bool { return s.current.Load() != nil }

func signingKey(raw json.RawMessage) (jwkset.JWK, bool) {
	var full jwkset.JWKMarshal
	if json.Unmarshal(raw, &full) != nil || full.USE == jwkset.UseEnc || full.KTY == jwkset.KtyOct {
		return jwkset.JWK{}, false
	}
	// Only the key itself is kept: providers differ in how they write certificate chains and thumbprints.
	bare := jwkset.JWKMarshal{KTY: full.KTY, KID: full.KID, ALG: full.ALG, N: full.N, E: full.E, CRV: full.CRV, X: full.X, Y: full.Y}
	key, err := jwkset.NewJWKFromMarshal(bare, jwkset.JWKMarshalOptions{}, jwkset.JWKValidateOptions{})
	return key, err == nil
}
