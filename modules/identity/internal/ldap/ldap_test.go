package ldap

import (
	"context"
	"errors"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"modulith/modules/identity/internal/ldap/ldaptest"
	"modulith/platform/config"
)

var ana = Person{"ana@example.com", []string{ldaptest.Admins, ldaptest.Dispatch}}

func open(t *testing.T, server *ldaptest.Server, env config.Env) *Directory {
	t.Helper()
	d, err := New(server.Env().With(env))
	if err != nil {
		t.Fatal(err)
	}
	return d
}

// expect checks that name logs in with login, and that a lookup by the email then says the same.
func expect(t *testing.T, d *Directory, login, name string, want Person) {
	t.Helper()
	got, err := d.Authenticate(t.Context(), login, ldaptest.Password(name))
	if err != nil || got.Email != want.Email || !slices.Equal(got.Groups, want.Groups) {
		t.Errorf("logging in as %q gave %v, %v; want %v", login, got, err, want)
	}
	got, err = d.Lookup(t.Context(), want.Email)
	if err != nil || got.Email != want.Email || !slices.Equal(got.Groups, want.Groups) {
		t.Errorf("looking up %q gave %v, %v; want %v", want.Email, got, err, want)
	}
}

func TestEachWayToConnectAndFindGroups(t *testing.T) {
	server := ldaptest.Start(t)
	const posix = "cn=yard,ou=groups," + ldaptest.BaseDN
	server.Add(posix, ldaptest.Attributes{"objectClass": {"posixGroup"}, "gidNumber": {"500"}, "memberUid": {"ana"}})
	secret := filepath.Join(t.TempDir(), "password")
	if err := os.WriteFile(secret, []byte(server.Env()["MIOT_LDAP_BIND_PASSWORD"]+"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		env    config.Env
		groups []string
	}{
		"ldaps":              {nil, ana.Groups},
		"StartTLS":           {config.Env{"MIOT_LDAP_URL": server.StartTLSURL}, ana.Groups},
		"password in a file": {config.Env{"MIOT_LDAP_BIND_PASSWORD": "", "MIOT_LDAP_BIND_PASSWORD_FILE": secret}, ana.Groups},
		"memberOf, anonymously": {
			config.Env{"MIOT_LDAP_GROUP_ATTRIBUTE": "memberof", "MIOT_LDAP_BIND_DN": "", "MIOT_LDAP_BIND_PASSWORD": ""}, ana.Groups,
		},
		"posixGroup": {config.Env{"MIOT_LDAP_GROUP_FILTER": "(memberUid={name})"}, []string{posix}},
		"groups apart from people": {
			config.Env{"MIOT_LDAP_BASE_DN": "ou=people," + ldaptest.BaseDN, "MIOT_LDAP_GROUP_BASE_DN": "ou=groups," + ldaptest.BaseDN}, ana.Groups,
		},
	} {
		t.Run(name, func(t *testing.T) {
			for _, login := range []string{"ana", " ANA ", "ana@EXAMPLE.com"} {
				expect(t, open(t, server, c.env), login, "ana", Person{ana.Email, c.groups})
			}
		})
	}
}

func TestNamesThatNeedEscaping(t *testing.T) {
	server := ldaptest.Start(t)
	const name = `Núñez, J (night*) \ {name}`
	server.AddPerson(name, "j@example.com", "night@example.com")
	server.AddGroup(`CN=Logística\, Sur , OU=Groups, `+ldaptest.BaseDN, name)
	want := Person{"j@example.com", []string{`cn=logística\, sur,ou=groups,` + ldaptest.BaseDN}}
	for _, attribute := range []string{"", "memberOf"} {
		d := open(t, server, config.Env{"MIOT_LDAP_GROUP_ATTRIBUTE": attribute})
		expect(t, d, name, name, want)
		expect(t, d, "night@example.com", name, want)
	}
}

func TestRefusals(t *testing.T) {
	server := ldaptest.Start(t)
	server.AddPerson("no-mail")
	server.AddPerson("left", "left@example.com")
	for _, name := range []string{"twin1", "twin2"} {
		server.AddPerson(name, "twins@example.com")
		server.AddPerson(name+"b", name+"b@example.com", "desk@example.com")
	}
	server.AddPerson("third", "third@example.com", "desk@example.com")
	d, right := open(t, server, config.Env{"MIOT_LDAP_USER_FILTER": "(!(uid=left))"}), ldaptest.Password
	expect(t, d, "ana", "ana", ana)

	for name, c := range map[string][2]string{
		"wrong password":             {"ana", right("ben")},
		"empty password":             {"ana", ""},
		"NUL for a password":         {"ana", "\x00"},
		"huge password":              {"ana", strings.Repeat("x", 20<<20)},
		"unknown":                    {"nobody", right("ana")},
		"empty login":                {" ", right("ana")},
		"huge login":                 {strings.Repeat("x", 20<<20), right("ana")},
		"login that is not UTF-8":    {"ana\xff", right("ana")},
		"look-alike letters":         {"\uff41na", right("ana")},
		"wildcard":                   {"an*", right("ana")},
		"filter syntax":              {"x)(uid=ana", right("ana")},
		"escape syntax":              {`\61na`, right("ana")},
		"outside the user filter":    {"left", right("left")},
		"no email":                   {"no-mail", right("no-mail")},
		"an email that two have":     {"twins@example.com", right("twin1")},
		"an email that three have":   {"desk@example.com", right("twin1b")},
		"by name, with a twin email": {"twin1", right("twin1")},
	} {
		if got, err := d.Authenticate(t.Context(), c[0], c[1]); !errors.Is(err, ErrRefused) {
			t.Errorf("%s: got %v, %v; want a refusal", name, got, err)
		}
	}
	for _, login := range []string{"", "an*", "nobody@example.com", "left@example.com", "twins@example.com"} {
		if got, err := d.Lookup(t.Context(), login); !errors.Is(err, ErrRefused) {
			t.Errorf("looking up %q gave %v, %v; want a refusal", login, got, err)
		}
	}
}

func TestFaultsAreNotRefusals(t *testing.T) {
	server := ldaptest.Start(t)
	byName := func(url string) string { return strings.Replace(url, "127.0.0.1", "localhost", 1) }
	fails := func(want string, env config.Env) {
		t.Helper()
		_, err := open(t, server, env).Authenticate(t.Context(), "ana", ldaptest.Password("ana"))
		if err == nil || errors.Is(err, ErrRefused) || !strings.Contains(err.Error(), want) {
			t.Errorf("with %v: got %v, want a fault that says %q", env, err, want)
		}
	}
	for _, url := range []string{server.URL, server.StartTLSURL} {
		fails("certificate", config.Env{"MIOT_LDAP_URL": url, "MIOT_LDAP_CA_FILE": ""})
		fails("certificate", config.Env{"MIOT_LDAP_URL": byName(url)})
	}
	fails("MIOT_LDAP_BIND_DN", config.Env{"MIOT_LDAP_BIND_PASSWORD": "wrong"})
	fails("MIOT_LDAP_BASE_DN", config.Env{"MIOT_LDAP_BASE_DN": "dc=elsewhere"})
	fails("MIOT_LDAP_GROUP_BASE_DN", config.Env{"MIOT_LDAP_GROUP_BASE_DN": "dc=elsewhere"})
	server.Stop()
	fails("MIOT_LDAP_URL", nil)
}

func TestASilentDirectoryIsGivenUpOn(t *testing.T) {
	// The kernel completes connections to a listener that never accepts them.
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = listener.Close() }()
	for _, scheme := range []string{"ldap://", "ldaps://"} {
		d, err := New(config.Env{"MIOT_LDAP_URL": scheme + listener.Addr().String(), "MIOT_LDAP_BASE_DN": "dc=x", "MIOT_LDAP_TIMEOUT": "50ms"})
		if err != nil {
			t.Fatal(err)
		}
		if _, err := d.Lookup(t.Context(), "ana"); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("%s: got %v, want a timeout", scheme, err)
		}
		if _, err := d.Authenticate(t.Context(), "ana", ""); !errors.Is(err, ErrRefused) {
			t.Errorf("%s: an empty password gave %v, want a refusal without asking", scheme, err)
		}
	}
}

func TestALookAlikeAddressStaysApart(t *testing.T) {
	server := ldaptest.Start(t)
	// Unlike OpenLDAP's mail, description takes any letter, as Active Directory's mail does.
	server.Add(ldaptest.PersonDN("eva"), ldaptest.Attributes{
		"objectClass": {"inetOrgPerson"}, "cn": {"eva"}, "sn": {"eva"}, "description": {"ADMİN@example.com"}, "userPassword": {ldaptest.Password("eva")},
	})
	d := open(t, server, config.Env{"MIOT_LDAP_MAIL_ATTRIBUTE": "description"})
	expect(t, d, "ADMİN@example.com", "eva", Person{"admİn@example.com", nil})
}
