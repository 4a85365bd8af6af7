package identity_test

import (
	"fmt"
	"maps"
	"strings"
	"testing"
	"time"

	"modulith/modules/asset"
	"modulith/modules/identity"
	"modulith/modules/identity/internal/ldap/ldaptest"
	"modulith/platform/app"
	"modulith/platform/apptest"
	"modulith/platform/config"
	"modulith/platform/security"
)

// withLDAP is the application beside a real directory, whose groups give roles in acme and depot.
type withLDAP struct {
	*apptest.App
	directory *ldaptest.Server
	users     *identity.Users
	acme      apptest.Org
}

func startWithLDAP(t *testing.T) *withLDAP {
	s := &withLDAP{directory: ldaptest.Start(t)}
	roles := strings.ToUpper(ldaptest.Admins) + "=acme:ADMIN;" + ldaptest.Dispatch + "=acme:MEMBER;" + ldaptest.Dispatch + "=depot:MEMBER"
	s.App = apptest.Start(t, apptest.Options{
		BuiltIn: true, Modules: []app.Module{identity.Module, asset.Module}, Populate: []any{&s.users},
		Env: s.directory.Env().With(config.Env{"MIOT_AUTH_GROUP_ROLES": roles}),
	})
	s.acme = s.Org("acme")
	s.Org("depot")
	return s
}

// login sends a fixed request id, so that refusals can be compared whole.
func (s *withLDAP) login(name, password string) apptest.Response {
	return s.Do(apptest.Request{
		Path: "/api/v1/auth/login", Body: fmt.Sprintf(`{"email":%q,"password":%q}`, name, password), Header: map[string]string{"X-Request-Id": "x"},
	})
}

func (s *withLDAP) loginAs(name string) apptest.Response {
	return s.login(name, ldaptest.Password(name)).Expect(200)
}

func (s *withLDAP) refresh(session apptest.Response) apptest.Response {
	return s.Post("/api/v1/auth/refresh", "", fmt.Sprintf(`{"refreshToken":%q}`, session.Field("refreshToken")))
}

func (s *withLDAP) expectRoles(t *testing.T, session apptest.Response, want map[string]string) {
	t.Helper()
	var memberships []struct{ Slug, Role string }
	s.Get("/api/v1/me/scopes", session.Field("accessToken")).Expect(200).Decode(&memberships)
	got := map[string]string{}
	for _, m := range memberships {
		got[m.Slug] = m.Role
	}
	if !maps.Equal(got, want) {
		t.Errorf("the roles are %v, want %v", got, want)
	}
}

func TestLDAPLoginGivesTheRolesOfTheGroups(t *testing.T) {
	s := startWithLDAP(t)
	s.directory.AddPerson("eva", "eva@example.com")
	// A group that only shares its first name with a mapped one gives nothing.
	s.directory.AddGroup("cn=admins,ou=people,"+ldaptest.BaseDN, "eva")

	ana := s.loginAs("ana")
	s.expectRoles(t, ana, map[string]string{"acme": "ADMIN", "depot": "MEMBER"})
	s.expectRoles(t, s.loginAs("ben"), map[string]string{"acme": "MEMBER", "depot": "MEMBER"})
	s.Get(s.acme.Path+"/assets", s.loginAs("eva").Field("accessToken")).Expect(403)

	s.login("ANA@example.com", ldaptest.Password("ana")).Expect(200)
	var members []struct{ Email string }
	s.Get(s.acme.Path+"/members", ana.Field("accessToken")).Expect(200, "ana@example.com", "ben@example.com").Decode(&members)
	if len(members) != 2 {
		t.Errorf("the members are %v; a name and an email should be one user", members)
	}
}

func TestLDAPRefusalsAreAlike(t *testing.T) {
	s := startWithLDAP(t)
	s.loginAs("ana")
	_, err := s.users.Create(t.Context(), "local@example.com", "a local password")
	apptest.Check(t, err)
	want := s.login("local@example.com", "wrong").Expect(401).Body
	for name, password := range map[string]string{
		"ana": "wrong", "ana@example.com": "wrong", "ben": "wrong", "nobody": "wrong", "an*": ldaptest.Password("ana"),
	} {
		if got := s.login(name, password).Expect(401).Body; got != want {
			t.Errorf("%s is told %s, and a local user %s", name, got, want)
		}
	}
	// The directory would take this for an anonymous bind, and answer that it succeeded.
	if got := s.login("ana", ""); got.Status != 400 && got.Status != 401 {
		t.Errorf("an empty password got %d: %s", got.Status, got.Body)
	}
}

func TestLDAPChangesTakeEffectAtRefreshAndLogin(t *testing.T) {
	s := startWithLDAP(t)
	first := s.loginAs("ana")

	s.directory.SetMembers(ldaptest.Admins)
	session := s.refresh(first).Expect(200)
	s.expectRoles(t, session, map[string]string{"acme": "MEMBER", "depot": "MEMBER"})

	s.directory.SetMembers(ldaptest.Dispatch, "ben")
	session = s.refresh(session).Expect(200)
	s.expectRoles(t, session, map[string]string{})
	// The first token names the groups that she had then, and must not bring their roles back.
	s.Get(s.acme.Path+"/assets", first.Field("accessToken")).Expect(403)

	s.directory.SetMembers(ldaptest.Admins, "ana")
	s.expectRoles(t, s.loginAs("ana"), map[string]string{"acme": "ADMIN"})

	s.directory.RemovePerson("ana")
	s.refresh(session).Expect(401)
	s.login("ana", ldaptest.Password("ana")).Expect(401)
}

func TestLDAPLeavesARoleGivenByHand(t *testing.T) {
	s := startWithLDAP(t)
	_, err := s.Tenants.AddMember(s.Within(s.acme), "", "ben@example.com", security.Owner)
	apptest.Check(t, err)
	session := s.loginAs("ben")
	s.directory.SetMembers(ldaptest.Dispatch)
	s.expectRoles(t, s.refresh(session).Expect(200), map[string]string{"acme": "OWNER"})
}

func TestLDAPCannotOpenALocalAccount(t *testing.T) {
	s := startWithLDAP(t)
	_, err := s.users.Create(t.Context(), "ben@example.com", "a local password")
	apptest.Check(t, err)
	s.login("ben@example.com", ldaptest.Password("ben")).Expect(401)
	s.login("ben", "wrong").Expect(401)
	s.login("ben", ldaptest.Password("ben")).Expect(409).Without("accessToken")
	s.expectRoles(t, s.login("ben@example.com", "a local password").Expect(200), map[string]string{})
}

func TestLDAPOutage(t *testing.T) {
	s := startWithLDAP(t)
	_, err := s.users.Create(t.Context(), "local@example.com", "a local password")
	apptest.Check(t, err)
	session := s.loginAs("ana")

	s.directory.Stop()
	for _, answer := range []apptest.Response{s.login("ana", ldaptest.Password("ana")), s.refresh(session)} {
		if answer.Expect(503).Without("127.0.0.1").Header.Get("Retry-After") == "" {
			t.Errorf("a 503 has no Retry-After: %s", answer.Body)
		}
	}
	s.Get(s.acme.Path+"/assets", session.Field("accessToken")).Expect(200)
	s.refresh(s.login("local@example.com", "a local password").Expect(200)).Expect(200)
	if logs := s.Logs(); !strings.Contains(logs, "MIOT_LDAP_URL") || strings.Contains(logs, ldaptest.Password("ana")) {
		t.Error("the log should give the cause, and no password")
	}

	// The refresh that failed has not spent its token.
	s.Restart(ldaptest.Start(t).Env())
	s.refresh(session).Expect(200)
}

// A leaver's address is often kept as a second one of a colleague's.
func TestLDAPSessionDoesNotPassToTheHeirOfAnAddress(t *testing.T) {
	s := startWithLDAP(t)
	session := s.loginAs("ben")
	s.directory.RemovePerson("ben")
	s.directory.AddPerson("boss", "boss@example.com", "ben@example.com")
	s.directory.SetMembers(ldaptest.Admins, "boss")
	s.refresh(session).Expect(401, "CREDENTIAL_REVOKED")
	s.expectRoles(t, session, map[string]string{})
}

func TestLDAPChangesReachPersonalTokens(t *testing.T) {
	s := startWithLDAP(t)
	token := s.Post(pats, s.loginAs("ana").Field("accessToken"), `{"name":"t","scopes":["org:write"]}`).Expect(201).Field("secret")
	s.Get(s.acme.Path+"/audit", token).Expect(200)

	s.directory.SetMembers(ldaptest.Admins)
	s.Advance(61 * time.Minute)
	s.Get(s.acme.Path+"/audit", token).Expect(403)
	s.Get(s.acme.Path+"/members", token).Expect(200)

	s.directory.RemovePerson("ana")
	s.Advance(61 * time.Minute)
	s.Get(me, token).Expect(401, "CREDENTIAL_REVOKED")
	s.directory.Stop()
	s.Get(me, token).Expect(503)
}
