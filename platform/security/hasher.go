package security

import (
	"context"
	"crypto/subtle"
	"encoding/base64"
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"

	"golang.org/x/crypto/argon2"
)

// ErrBusy means that too many hashes are waiting already.
var ErrBusy = errors.New("too many secrets are being checked")

// cost is Argon2id's work factors. A stored hash carries its own, so the current ones can be raised later.
type cost struct {
	memoryKiB, passes uint32
	lanes             uint8
}

const (
	costFormat = "m=%d,t=%d,p=%d"
	maxWaiting = 64
)

var currentCost = cost{memoryKiB: 64 << 10, passes: 3, lanes: 4}

// Hasher hashes passwords and long-lived secrets with Argon2id. Each hash takes 64 MiB, so few run
// at once and the queue for them is bounded.
type Hasher struct {
	cost     cost
	admitted chan struct{}
	running  chan struct{}
}

// NewHasher allows one hash at a time for each eight processors, and at least one.
func NewHasher() *Hasher {
	slots := max(1, runtime.GOMAXPROCS(0)/8)
	return &Hasher{cost: currentCost, admitted: make(chan struct{}, slots+maxWaiting), running: make(chan struct{}, slots)}
}

// NewWeakHasher makes hashes that protect nothing, for tests that sign in many times. No setting selects it.
func NewWeakHasher() *Hasher {
	h := NewHasher()
	h.cost = cost{memoryKiB: 8, passes: 1, lanes: 1}
	return h
}

// OwnQueue returns a hasher that takes turns with h but waits apart, so that one kind of caller cannot fill another's queue.
func (h *Hasher) OwnQueue() *Hasher {
	return &Hasher{cost: h.cost, admitted: make(chan struct{}, cap(h.admitted)), running: h.running}
}

// Hash returns secret's hash in the PHC string format.
func (h *Hasher) Hash(ctx context.Context, secret string) (string, error) {
	salt := RandomBytes(16)
	key, err := h.derive(ctx, secret, salt, h.cost)
	if err != nil {
		return "", err
	}
	encode := base64.RawStdEncoding.EncodeToString
	return fmt.Sprintf("$argon2id$v=19$"+costFormat+"$%s$%s",
		h.cost.memoryKiB, h.cost.passes, h.cost.lanes, encode(salt), encode(key)), nil
}

// Verify reports whether secret is the one behind hash. An empty hash, as for an account that does
// not exist, takes as long as any other and never matches.
func (h *Hasher) Verify(ctx context.Context, secret, hash string) (bool, error) {
	if hash == "" {
		_, err := h.derive(ctx, secret, make([]byte, 16), h.cost)
		return false, err
	}
	parts := strings.Split(hash, "$")
	if len(parts) != 6 || parts[1] != "argon2id" {
		return false, errors.New("stored hash is not Argon2id")
	}
	var c cost
	_, costErr := fmt.Sscanf(parts[3], costFormat, &c.memoryKiB, &c.passes, &c.lanes)
	salt, saltErr := base64.RawStdEncoding.DecodeString(parts[4])
	want, keyErr := base64.RawStdEncoding.DecodeString(parts[5])
	if err := errors.Join(costErr, saltErr, keyErr); err != nil {
		return false, fmt.Errorf("stored hash is damaged: %w", err)
	}
	got, err := h.derive(ctx, secret, salt, c)
	return err == nil && subtle.ConstantTimeCompare(got, want) == 1, err
}

func (h *Hasher) derive(ctx context.Context, secret string, salt []byte, c cost) ([]byte, error) {
	select {
	case h.admitted <- struct{}{}:
		defer func() { <-h.admitted }()
	default:
		return nil, ErrBusy
	}
	select {
	case h.running <- struct{}{}:
		defer func() { <-h.running }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	key := argon2.IDKey([]byte(secret), salt, c.passes, c.memoryKiB, c.lanes, 32)
	// Left to itself, the collector would let several 64 MiB blocks pile up and then keep them.
	if c.memoryKiB >= currentCost.memoryKiB {
		debug.FreeOSMemory()
	}
	return key, nil
}
