package ldap

import (
	"strings"
	"testing"

	"modulith/platform/config"
)

func TestWithoutAURLThereIsNoDirectory(t *testing.T) {
	if d, err := New(config.Env{"MIOT_LDAP_BASE_DN": "dc=example"}); d != nil || err != nil {
		t.Errorf("got %v, %v; want neither", d, err)
	}
}

func TestDocumentedSettingsForActiveDirectory(t *testing.T) {
	d, err := New(config.Env{
		"MIOT_LDAP_URL": "ldaps://dc1.corp.example", "MIOT_LDAP_BASE_DN": "DC=corp,DC=example",
		"MIOT_LDAP_BIND_DN": "modulith@corp.example", "MIOT_LDAP_BIND_PASSWORD": "secret", "MIOT_LDAP_NAME_ATTRIBUTE": "sAMAccountName",
		"MIOT_LDAP_USER_FILTER":  "(&(objectCategory=person)(objectClass=user)(!(userAccountControl:1.2.840.113556.1.4.803:=2)))",
		"MIOT_LDAP_GROUP_FILTER": "(member:1.2.840.113556.1.4.1941:={dn})",
	})
	if err != nil || d.addr != "dc1.corp.example:636" || d.startTLS {
		t.Errorf("got %+v, %v; want TLS on port 636", d, err)
	}
}

func TestABadValueNamesItsVariable(t *testing.T) {
	good := config.Env{"MIOT_LDAP_URL": "ldap://ldap.example", "MIOT_LDAP_BASE_DN": "dc=example", "MIOT_LDAP_GROUP_BASE_DN": "dc=example"}
	for name, values := range map[string][]string{
		"MIOT_LDAP_URL":             {"ldap.example", "https://ldap.example", "ldaps://", "ldaps://ldap.example/dc=example", "ldaps://u:hidden@ldap.example"},
		"MIOT_LDAP_CA_FILE":         {"absent.pem", "settings.go"},
		"MIOT_LDAP_BASE_DN":         {"", "example.com"},
		"MIOT_LDAP_BIND_DN":         {"cn=without-a-password"},
		"MIOT_LDAP_BIND_PASSWORD":   {"hidden, and without a name"},
		"MIOT_LDAP_USER_FILTER":     {"objectClass=person", "(a=b", "(uid=%s)", "(uid={login})"},
		"MIOT_LDAP_NAME_ATTRIBUTE":  {"uid,cn"},
		"MIOT_LDAP_MAIL_ATTRIBUTE":  {"mail)"},
		"MIOT_LDAP_GROUP_ATTRIBUTE": {"member of", "memberOf"},
		"MIOT_LDAP_GROUP_BASE_DN":   {"groups"},
		"MIOT_LDAP_GROUP_FILTER":    {"(objectClass=groupOfNames)", "member={dn}"},
		"MIOT_LDAP_TIMEOUT":         {"soon", "0"},
	} {
		for _, value := range values {
			_, err := New(good.With(config.Env{name: value}))
			if err == nil || !strings.Contains(err.Error(), name) || strings.Contains(err.Error(), "hidden") {
				t.Errorf("%s=%s: got %v, want the variable's name and no secret", name, value, err)
			}
		}
	}
}
