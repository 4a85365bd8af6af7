package security

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"modulith/platform/config"
)

// MasterKeyFile is the key's name in the data folder, used when MIOT_MASTER_KEY is unset.
const MasterKeyFile = "master.key"

// ErrWrongMasterKey means that stored secrets were encrypted under another key.
var ErrWrongMasterKey = errors.New("the master key is not the one this database's secrets were stored with; set MIOT_MASTER_KEY or restore " + MasterKeyFile)

// Vault encrypts secrets that must be stored and read back, and signs values, under the master key.
type Vault struct {
	aead    cipher.AEAD
	signing []byte
}

// OpenVault takes the master key from MIOT_MASTER_KEY, or else from the data folder, where it makes one on first use.
func OpenVault(env config.Env, cfg config.Config) (*Vault, error) {
	r := env.Reader()
	source, encoded := "MIOT_MASTER_KEY", r.Secret("MIOT_MASTER_KEY")
	if err := r.Err(); err != nil {
		return nil, err
	}
	if encoded == "" {
		source = filepath.Join(cfg.DataDir, MasterKeyFile)
		var err error
		if encoded, err = readOrCreateKey(source); err != nil {
			return nil, fmt.Errorf("MIOT_DATA_DIR: %w", err)
		}
	}
	master, err := base64.StdEncoding.DecodeString(strings.TrimSpace(encoded))
	if err != nil || len(master) != 32 {
		return nil, fmt.Errorf("%s: must be 32 bytes in base64; `openssl rand -base64 32` makes one", source)
	}
	keys, err := hkdf.Key(sha256.New, master, nil, "modulith vault", 64)
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(keys[:32])
	if err != nil {
		return nil, err
	}
	aead, err := cipher.NewGCMWithRandomNonce(block)
	return &Vault{aead: aead, signing: keys[32:]}, err
}

// Seal encrypts secret. The result opens only under the same label, so one record's secret cannot be moved to another.
func (v *Vault) Seal(label string, secret []byte) []byte {
	return v.aead.Seal(nil, nil, secret, []byte(label))
}

// Open decrypts what Seal returned.
func (v *Vault) Open(label string, sealed []byte) ([]byte, error) {
	secret, err := v.aead.Open(nil, nil, sealed, []byte(label))
	if err != nil {
		return nil, ErrWrongMasterKey
	}
	return secret, nil
}

// Sign returns a MAC of message that is good for one purpose.
func (v *Vault) Sign(purpose, message string) []byte {
	mac := hmac.New(sha256.New, v.signing)
	mac.Write([]byte(purpose + "\x00" + message))
	return mac.Sum(nil)
}

// readOrCreateKey links a finished file into place, so that processes starting together agree on one key.
func readOrCreateKey(path string) (string, error) {
	if stored, err := os.ReadFile(path); !errors.Is(err, fs.ErrNotExist) {
		return string(stored), err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return "", err
	}
	draft, err := os.CreateTemp(filepath.Dir(path), ".master-*") // mode 0600
	if err != nil {
		return "", err
	}
	defer func() { _ = os.Remove(draft.Name()) }()
	_, err = draft.WriteString(base64.StdEncoding.EncodeToString(RandomBytes(32)) + "\n")
	if err := errors.Join(err, draft.Sync(), draft.Close()); err != nil {
		return "", err
	}
	if err := os.Link(draft.Name(), path); err != nil && !errors.Is(err, fs.ErrExist) {
		// Some file systems have no hard links.
		if err := os.Rename(draft.Name(), path); err != nil {
			return "", err
		}
	}
	stored, err := os.ReadFile(path)
	return string(stored), err
}
