package keyring

import (
	"crypto"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/json"
	"time"

	"github.com/MicahParks/jwkset"

	"modulith/platform/auth"
	"modulith/platform/security"
)

// key is one stored signing key.
type key struct {
	ID         string
	Alg        string
	Generation int64
	Sealed     []byte
	SignsFrom  time.Time

	// private is a []byte for HS256 and a crypto.Signer otherwise, as the JWT library takes them.
	private crypto.PrivateKey
}

func (key) TableName() string { return "signing_keys" }

func (k key) label() string { return "signing key " + k.ID }

func generate(vault *security.Vault, alg string, generation int64, signsFrom time.Time) (key, error) {
	k := key{ID: rand.Text()[:16], Alg: alg, Generation: generation, SignsFrom: signsFrom}
	var private crypto.PrivateKey
	var err error
	switch alg {
	case auth.HS256:
		k.Sealed = vault.Seal(k.label(), security.RandomBytes(32))
		return k, nil
	case auth.RS256:
		private, err = rsa.GenerateKey(rand.Reader, 2048)
	default:
		_, private, err = ed25519.GenerateKey(rand.Reader)
	}
	if err != nil {
		return k, err
	}
	encoded, err := x509.MarshalPKCS8PrivateKey(private)
	k.Sealed = vault.Seal(k.label(), encoded)
	return k, err
}

func (k *key) unseal(vault *security.Vault) error {
	encoded, err := vault.Open(k.label(), k.Sealed)
	if err != nil || k.Alg == auth.HS256 {
		k.private = encoded
		return err
	}
	k.private, err = x509.ParsePKCS8PrivateKey(encoded)
	return err
}

// publish writes the public halves as a JWKS document. HMAC secrets have none and are left out.
func publish(keys []key) ([]byte, error) {
	set := jwkset.JWKSMarshal{Keys: []jwkset.JWKMarshal{}}
	for _, k := range keys {
		signer, ok := k.private.(crypto.Signer)
		if !ok {
			continue
		}
		jwk, err := jwkset.NewJWKFromKey(signer.Public(), jwkset.JWKOptions{
			Metadata: jwkset.JWKMetadataOptions{ALG: jwkset.ALG(k.Alg), KID: k.ID, USE: jwkset.UseSig},
		})
		if err != nil {
			return nil, err
		}
		set.Keys = append(set.Keys, jwk.Marshal())
	}
	return json.Marshal(set)
}
