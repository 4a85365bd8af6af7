package identity_test

import (
	"bytes"
	"crypto/x509"
	"testing"
	"time"

	"modulith/platform/apptest"
)

func TestRotationPublishesFirstAndKeepsTheOldKey(t *testing.T) {
	s, acme, session := withOwner(t)
	basic, machine := s.machine(acme)
	device := s.Post(acme.Path+"/device-tokens", acme.Owner, "{}").Field("token")
	mint := func() (web, m2m, dev string) {
		session = s.renew(session.Field("refreshToken")).Expect(200)
		device = s.Post(renewal, device, "").Expect(200).Field("token")
		return session.Field("accessToken"), s.Post("/oauth/token", basic, grant).Field("access_token"), device
	}
	kids := func(web, m2m, dev string) [3]string {
		s.Get(me, web).Expect(200)
		s.Post(track, m2m, report).Expect(200)
		s.Post(deviceTrack, dev, report).Expect(200)
		return [3]string{s.part(web, 0).Field("kid"), s.part(m2m, 0).Field("kid"), s.part(dev, 0).Field("kid")}
	}
	oldDevice := device
	old := kids(acme.Owner, machine, device)
	for _, alg := range s.keys.Algorithms() {
		apptest.Check(t, s.keys.Rotate(t.Context(), alg, 10*time.Minute))
	}
	published := s.Get("/.well-known/jwks.json", "")
	if kids(mint()) != old {
		t.Error("a key signed as soon as it was published")
	}

	s.Advance(11 * time.Minute)
	next := kids(mint())
	if next[0] == old[0] || next[1] == old[1] || next[2] == old[2] {
		t.Errorf("%v follows %v", next, old)
	}
	published.Expect(200, old[0], old[2], next[0], next[2])
	kids(acme.Owner, machine, oldDevice)

	s.Advance(29 * 24 * time.Hour)
	mint()
	s.Post(deviceTrack, oldDevice, report).Expect(200)
	s.Advance(2 * 24 * time.Hour)
	kids(mint())
	s.Get("/.well-known/jwks.json", "").Expect(200, next[0], next[2]).Without(old[0], old[2])
}

func TestReplacingAKeyDropsItsTokensAtOnce(t *testing.T) {
	s, acme, session := withOwner(t)
	basic, machine := s.machine(acme)
	device := s.Post(acme.Path+"/device-tokens", acme.Owner, "{}").Field("token")
	s.Post(track, machine, report).Expect(200)
	s.Post(deviceTrack, device, report).Expect(200)
	for _, alg := range s.keys.Algorithms() {
		apptest.Check(t, s.keys.Replace(t.Context(), alg))
	}
	s.Get(me, acme.Owner).Expect(401)
	s.renew(session.Field("refreshToken")).Expect(401)
	s.Post(track, machine, report).Expect(401)
	s.Post(deviceTrack, device, report).Expect(401)
	s.Post(track, s.Post("/oauth/token", basic, grant).Field("access_token"), report).Expect(200)

	var stored []byte
	apptest.Check(t, s.DB.Reader.QueryRow(`SELECT sealed FROM signing_keys WHERE alg = 'RS256'`).Scan(&stored))
	rsaOID := []byte{0x2a, 0x86, 0x48, 0x86, 0xf7, 0x0d, 0x01, 0x01, 0x01}
	if _, err := x509.ParsePKCS8PrivateKey(stored); err == nil || bytes.Contains(stored, rsaOID) {
		t.Error("a private key is stored in the clear")
	}
}
