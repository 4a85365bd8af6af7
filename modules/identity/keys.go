package identity

import (
	"context"
	"time"

	"modulith/modules/identity/internal/keyring"
)

// Keys is the operator's handle on the signing keys.
type Keys struct{ ring *keyring.Ring }

func newKeys(ring *keyring.Ring) *Keys { return &Keys{ring} }

// Algorithms lists those that the issuer has keys for.
func (k *Keys) Algorithms() []string { return k.ring.Algorithms() }

// Rotate publishes a new key that starts to sign after lead, which gives verifiers time to fetch it.
// The old key verifies until its last token has expired.
func (k *Keys) Rotate(ctx context.Context, alg string, lead time.Duration) error {
	return k.ring.Rotate(ctx, alg, lead, false)
}

// Replace drops an algorithm's keys at once, with every token they signed, and signs with a new one.
func (k *Keys) Replace(ctx context.Context, alg string) error {
	return k.ring.Rotate(ctx, alg, 0, true)
}
