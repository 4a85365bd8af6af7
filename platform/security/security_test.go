package security

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"modulith/platform/config"
)

func TestScopes(t *testing.T) {
	for _, c := range []struct {
		have Scopes
		want Scope
		ok   bool
	}{
		{Scopes{FleetWrite}, FleetRead, true}, {Scopes{FleetRead}, FleetWrite, false}, {Scopes{FleetWrite}, DriversRead, false},
		{Ingest, StreamRead, false}, {Ingest, AssetRead, false},
		{Member.Scopes(), AssetRead, true}, {Member.Scopes(), KeysWrite, false},
		{Driver.Scopes(), Portal, true}, {Driver.Scopes(), OrgRead, false}, {Role("").Scopes(), OrgRead, false},
		{Member.Scopes().Intersect(Scopes{FleetWrite}), FleetRead, true}, {Member.Scopes().Intersect(Scopes{FleetWrite}), FleetWrite, false},
	} {
		if c.have.Allows(c.want) != c.ok {
			t.Errorf("%v allows %s: want %v", c.have, c.want, c.ok)
		}
	}
}

func TestHasher(t *testing.T) {
	h := NewHasher()
	hash, err := h.Hash(t.Context(), "secret")
	if err != nil || !strings.HasPrefix(hash, "$argon2id$v=19$m=65536,t=3,p=4$") {
		t.Fatalf("%s, %v", hash, err)
	}
	for _, c := range [][2]string{{"secret", hash}, {"Secret", hash}, {"", ""}} {
		if ok, err := h.Verify(t.Context(), c[0], c[1]); err != nil || ok != (c[0] == "secret") {
			t.Errorf("%q: %v, %v", c, ok, err)
		}
	}
	for range cap(h.admitted) {
		h.admitted <- struct{}{}
	}
	if _, err := h.Hash(t.Context(), "secret"); !errors.Is(err, ErrBusy) {
		t.Errorf("with a full queue: %v", err)
	}
}

func TestVault(t *testing.T) {
	dir := t.TempDir()
	open := func(dir string) *Vault {
		v, err := OpenVault(nil, config.Config{DataDir: dir})
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
	sealed := open(dir).Seal("a", []byte("private"))
	if got, err := open(dir).Open("a", sealed); string(got) != "private" || bytes.Contains(sealed, got) {
		t.Errorf("%q, %v", got, err)
	}
	if _, err := open(dir).Open("b", sealed); err == nil {
		t.Error("opened under another label")
	}
	if _, err := open(t.TempDir()).Open("a", sealed); !errors.Is(err, ErrWrongMasterKey) {
		t.Errorf("under another key: %v", err)
	}
	if info, err := os.Stat(filepath.Join(dir, MasterKeyFile)); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("key file: %v, %v", info, err)
	}
}
