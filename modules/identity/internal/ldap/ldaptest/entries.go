package ldaptest

import (
	goldap "github.com/go-ldap/ldap/v3"
)

// The names that the directory starts with.
const (
	BaseDN   = "dc=example,dc=com"
	Admins   = "cn=admins,ou=groups," + BaseDN
	Dispatch = "cn=dispatch,ou=groups," + BaseDN

	adminDN, adminPassword     = "cn=root," + BaseDN, "root-password"
	serviceDN, servicePassword = "cn=modulith," + BaseDN, "service-password"
)

// Attributes is an entry's content.
type Attributes map[string][]string

// PersonDN returns the DN of the person with this user name.
func PersonDN(name string) string { return "uid=" + goldap.EscapeDN(name) + ",ou=people," + BaseDN }

// Password returns the password of the person with this user name.
func Password(name string) string { return "the password of " + name }

func (s *Server) seed() {
	s.Add(BaseDN, Attributes{"objectClass": {"dcObject", "organization"}, "o": {"Example"}})
	s.Add(serviceDN, Attributes{"objectClass": {"organizationalRole", "simpleSecurityObject"}, "userPassword": {servicePassword}})
	for _, unit := range []string{"people", "groups"} {
		s.Add("ou="+unit+","+BaseDN, Attributes{"objectClass": {"organizationalUnit"}})
	}
	s.AddPerson("ana", "Ana@Example.com")
	s.AddPerson("ben", "ben@example.com")
	s.AddGroup(Admins, "ana")
	s.AddGroup(Dispatch, "ana", "ben")
}

// Add adds any entry.
func (s *Server) Add(dn string, attributes Attributes) {
	s.t.Helper()
	request := goldap.NewAddRequest(dn, nil)
	for name, values := range attributes {
		if len(values) > 0 {
			request.Attribute(name, values)
		}
	}
	check(s.t, s.admin.Add(request))
}

// AddPerson adds someone whose password is Password(name).
func (s *Server) AddPerson(name string, emails ...string) {
	s.t.Helper()
	s.Add(PersonDN(name), Attributes{
		"objectClass": {"inetOrgPerson"}, "cn": {name}, "sn": {name}, "mail": emails, "userPassword": {Password(name)},
	})
}

// RemovePerson deletes someone's entry.
func (s *Server) RemovePerson(name string) {
	s.t.Helper()
	check(s.t, s.admin.Del(goldap.NewDelRequest(PersonDN(name), nil)))
}

// AddGroup adds a group of the people with these user names.
func (s *Server) AddGroup(dn string, names ...string) {
	s.t.Helper()
	s.Add(dn, Attributes{"objectClass": {"groupOfNames"}, "member": members(names)})
}

// SetMembers replaces a group's people.
func (s *Server) SetMembers(dn string, names ...string) {
	s.t.Helper()
	request := goldap.NewModifyRequest(dn, nil)
	request.Replace("member", members(names))
	check(s.t, s.admin.Modify(request))
}

// members starts with a placeholder, because the schema allows no empty group.
func members(names []string) []string {
	dns := []string{adminDN}
	for _, name := range names {
		dns = append(dns, PersonDN(name))
	}
	return dns
}
