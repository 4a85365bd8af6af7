// Package keyring makes, stores and publishes the built-in issuer's signing keys, and signs with them.
package keyring

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/golang-jwt/jwt/v5"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"modulith/platform/auth"
	"modulith/platform/clock"
	"modulith/platform/database"
	"modulith/platform/security"
)

// Ring holds the keys of each algorithm in use.
type Ring struct {
	db    *database.DB
	vault *security.Vault
	now   clock.Clock
	sets  map[string]*auth.KeySet

	reloading sync.Mutex
	state     atomic.Pointer[state]
}

type state struct {
	keys map[string][]key // by algorithm, oldest first
	jwks []byte
}

// Open loads the keys of the given algorithms, and makes any that do not exist yet.
func Open(ctx context.Context, db *database.DB, vault *security.Vault, now clock.Clock, algs ...string) (*Ring, error) {
	r := &Ring{db: db, vault: vault, now: now, sets: map[string]*auth.KeySet{}}
	r.state.Store(&state{})
	for _, alg := range algs {
		r.sets[alg] = &auth.KeySet{}
	}
	// Loading comes first, so that a wrong master key is noticed before anything is stored under it.
	if err := r.Reload(ctx); err != nil {
		return nil, err
	}
	for alg := range r.sets {
		if len(r.state.Load().keys[alg]) > 0 {
			continue
		}
		first, err := generate(vault, alg, 1, now())
		if err != nil {
			return nil, err
		}
		// Of processes that start together, one wins and the others load its key.
		if err := db.Write(ctx, func(_ context.Context, tx *gorm.DB) error {
			return tx.Clauses(clause.OnConflict{DoNothing: true}).Create(&first).Error
		}); err != nil {
			return nil, err
		}
	}
	return r, r.Reload(ctx)
}

// Keys returns the set that verifies tokens of one algorithm.
func (r *Ring) Keys(alg string) *auth.KeySet { return r.sets[alg] }

// JWKS returns the public keys as a JWKS document.
func (r *Ring) JWKS() []byte { return r.state.Load().jwks }

// Sign signs claims with the algorithm's current key.
func (r *Ring) Sign(alg string, claims jwt.Claims) (string, error) {
	keys := r.state.Load().keys[alg]
	if len(keys) == 0 {
		return "", fmt.Errorf("there is no %s signing key", alg)
	}
	current := keys[0]
	for _, k := range keys[1:] {
		if !k.SignsFrom.After(r.now()) {
			current = k
		}
	}
	token := jwt.NewWithClaims(jwt.GetSigningMethod(alg), claims)
	token.Header["kid"] = current.ID
	return token.SignedString(current.private)
}

// Reload picks up what other processes have changed. A set whose keys are the same is left alone, which keeps its cached verifications.
func (r *Ring) Reload(ctx context.Context) error {
	r.reloading.Lock()
	defer r.reloading.Unlock()
	var stored []key
	if err := r.db.Read(ctx).Order("alg, generation").Find(&stored).Error; err != nil {
		return err
	}
	before, next := r.state.Load(), &state{keys: map[string][]key{}}
	for _, k := range stored {
		if r.sets[k.Alg] != nil {
			next.keys[k.Alg] = append(next.keys[k.Alg], k)
		}
	}
	var all []key
	for _, alg := range slices.Sorted(maps.Keys(next.keys)) {
		if slices.EqualFunc(before.keys[alg], next.keys[alg], func(a, b key) bool { return a.ID == b.ID }) {
			next.keys[alg] = before.keys[alg]
		} else if err := r.install(ctx, alg, next.keys[alg]); err != nil {
			return err
		}
		all = append(all, next.keys[alg]...)
	}
	var err error
	if next.jwks, err = publish(all); err == nil {
		r.state.Store(next)
	}
	return err
}

// install unseals keys in place and hands them to the algorithm's set.
func (r *Ring) install(ctx context.Context, alg string, keys []key) error {
	var secrets [][]byte
	for i := range keys {
		if err := keys[i].unseal(r.vault); err != nil {
			return err
		}
		if secret, ok := keys[i].private.([]byte); ok {
			secrets = append(secrets, secret)
		}
	}
	if alg == auth.HS256 {
		r.sets[alg].SetSecrets(secrets)
		return nil
	}
	document, err := publish(keys)
	if err != nil {
		return err
	}
	return r.sets[alg].SetJWKS(ctx, document)
}
