package security

import (
	"crypto/rand"
	"encoding/base64"
)

// RandomBytes returns n bytes from the system's secure generator.
func RandomBytes(n int) []byte {
	b := make([]byte, n)
	_, _ = rand.Read(b) // it cannot fail
	return b
}

// RandomSecret returns 32 random bytes as URL-safe text.
func RandomSecret() string { return base64.RawURLEncoding.EncodeToString(RandomBytes(32)) }
