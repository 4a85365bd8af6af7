package identity_test

import (
	"testing"

	"modulith/platform/security"
)

func TestAnOwnersOwnActsAreAudited(t *testing.T) {
	s := start(t, false)
	acme, rival := s.Org("acme"), s.Org("rival")
	data, audit := acme.Path+"/data/assets/KX1", acme.Path+"/audit?action="
	s.Post(track, acme.Machine, report).Expect(200)
	s.delete(data, s.Member(acme, "ad", security.Admin)).Expect(403)
	s.Get(audit+"DATA_ERASURE", acme.Owner).Expect(200, `"items":[]`)

	s.Get(data, acme.Owner).Expect(200)
	s.delete(data, acme.Owner).Expect(204)
	s.Do(req{Method: "PUT", Path: acme.Path + "/modules/asset", Token: acme.Owner, Body: `{"enabled":false}`}).Expect(200)
	s.Get(audit+"DATA_EXPORT", acme.Owner).Expect(200, `"actor":"acme-owner"`, `"target":"asset KX1"`)
	s.Get(audit+"DATA_ERASURE", acme.Owner).Expect(200, `"actor":"acme-owner"`, `"target":"asset KX1"`)
	s.Get(audit+"MODULE_SWITCHED", acme.Owner).Expect(200, `"target":"asset"`, `"detail":"off"`)
	s.Get(rival.Path+"/audit", rival.Owner).Expect(200).Without("KX1")
}
