package identity_test

import (
	"strings"
	"testing"
	"time"

	"github.com/MicahParks/keyfunc/v3"
	"github.com/golang-jwt/jwt/v5"

	"modulith/platform/apptest"
)

const renewal, enroll = "/api/v1/device/token", "/api/v1/device/enroll"

func TestDeviceTokens(t *testing.T) {
	s := start(t, false)
	acme, rival := s.Org("acme"), s.Org("rival")
	tokens := acme.Path + "/device-tokens"
	fleet := s.Post(tokens, acme.Owner, "").Expect(201).Field("token")
	made := s.Post(tokens, acme.Owner, `{"assetId":"KX1","ttlDays":14,"scopes":["asset:track:write"]}`).Expect(201)
	one := made.Field("token")
	s.part(one, 0).Expect(200, `"alg":"EdDSA"`, `"kid"`)
	s.part(one, 1).Expect(200, `"aud":"devices"`, `"sub":"KX1"`, `"scope":"asset:track:write"`, `"jti"`, `"iat"`, `"nbf"`)
	if s.lifetime(one) != 14*24*time.Hour || s.lifetime(fleet) != 30*24*time.Hour {
		t.Errorf("lifetimes %v and %v", s.lifetime(one), s.lifetime(fleet))
	}
	renewed := s.Post(renewal, one, "").Expect(200).Field("token")
	s.Run(t, []req{
		{Name: "fleet", Path: deviceTrack, Token: fleet, Body: reportOf("KX9"), Status: 200},
		{Name: "own asset", Path: deviceTrack, Token: one, Body: report, Status: 200},
		{Name: "another asset", Path: deviceTrack, Token: renewed, Body: reportOf("KX9"), Status: 403},
		{Name: "in a batch", Path: deviceTrack + "/batch", Token: one, Body: report + "\n" + reportOf("KX8"), Status: 200, Want: []string{`"index":1`}},
		{Name: "stored for its organization", Path: acme.Path + "/assets", Token: acme.Owner, Status: 200, Want: []string{"KX1", "KX9"}, Unwanted: []string{"KX8"}},
		{Name: "too short", Path: tokens, Token: acme.Owner, Body: `{"ttlDays":13}`, Status: 400},
		{Name: "too long", Path: tokens, Token: acme.Owner, Body: `{"ttlDays":31}`, Status: 400},
		{Name: "ingest only", Path: tokens, Token: acme.Owner, Body: `{"scopes":["asset:read"]}`, Status: 400},
		{Name: "shown once", Path: tokens, Token: acme.Owner, Status: 200, Want: []string{"KX1"}, Unwanted: []string{"eyJ"}},
		{Name: "not another's to revoke", Method: "DELETE", Path: rival.Path + "/device-tokens/" + made.Field("id"), Token: rival.Owner, Status: 404},
		{Name: "revoked", Method: "DELETE", Path: tokens + "/" + made.Field("id"), Token: acme.Owner, Status: 204},
		{Name: "at once", Path: deviceTrack, Token: one, Body: report, Status: 401, Want: []string{"CREDENTIAL_REVOKED"}},
		{Name: "with its renewal", Method: "POST", Path: renewal, Token: renewed, Status: 401, Want: []string{"CREDENTIAL_REVOKED"}},
		{Name: "and alone", Path: deviceTrack, Token: fleet, Body: report, Status: 200},
		{Name: "logged", Path: acme.Path + "/audit", Token: acme.Owner, Status: 200, Want: []string{"DEVICE_TOKEN_ISSUED", "DEVICE_TOKEN_RENEWED", "DEVICE_TOKEN_REVOKED"}},
	})
	s.Advance(29 * 24 * time.Hour)
	next := s.Post(renewal, fleet, "").Expect(200).Field("token")
	s.Advance(2 * 24 * time.Hour)
	s.Post(renewal, fleet, "").Expect(401, "CREDENTIAL_EXPIRED")
	s.Post(deviceTrack, next, report).Expect(200)
}

func TestEnrolment(t *testing.T) {
	s := start(t, false)
	acme := s.Org("acme")
	tokens := acme.Path + "/device-tokens"
	s.Post(tokens+"/enrollments", acme.Owner, `{"assetIds":["KX1",""]}`).Expect(400, "assetIds[1]")
	codes := s.Post(tokens+"/enrollments", acme.Owner, `{"assetIds":["KX1","KX2","KX3"]}`).Expect(201)
	trade := func(i string) apptest.Response {
		return s.Post(enroll, "", `{"code":" `+strings.ToLower(codes.Field(i+".code"))+`"}`)
	}
	token := trade("0").Expect(200).Field("token")
	trade("0").Expect(401)
	s.Post(enroll, "", `{"code":""}`).Expect(401)
	s.Post(deviceTrack, token, report).Expect(200)
	s.Post(deviceTrack, token, reportOf("KX2")).Expect(403)
	s.Get(tokens+"?assetId=KX1", acme.Owner).Expect(200, `"pending":false`).Without("KX2")
	s.Get(tokens+"?assetId=KX2", acme.Owner).Expect(200, `"pending":true`).Without(codes.Field("1.code"))
	s.delete(tokens+"/"+codes.Field("1.id"), acme.Owner).Expect(204)
	trade("1").Expect(401)
	s.Get(acme.Path+"/audit", acme.Owner).Expect(200, "ENROLLMENT_CODES_ISSUED", "DEVICE_ENROLLED").Without(codes.Field("0.code"))
	s.Advance(8 * 24 * time.Hour)
	trade("2").Expect(401)
}

func TestADeviceCanVerifyOffline(t *testing.T) {
	s := start(t, false)
	acme := s.Org("acme")
	jwks := s.Get("/.well-known/jwks.json", "").Expect(200)
	if !strings.Contains(jwks.Header.Get("Cache-Control"), "max-age") {
		t.Errorf("headers %v", jwks.Header)
	}
	s.Do(req{Path: "/.well-known/jwks.json", Header: map[string]string{"If-None-Match": jwks.Header.Get("ETag")}}).Expect(304)
	keys, err := keyfunc.NewJWKSetJSON([]byte(jwks.Body))
	apptest.Check(t, err)
	_, err = jwt.Parse(s.Post(acme.Path+"/device-tokens", acme.Owner, "{}").Field("token"), keys.Keyfunc, jwt.WithAudience("devices"))
	apptest.Check(t, err)
}
