package ldap

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"net"
	"net/url"
	"os"
	"regexp"
	"strings"
	"time"

	goldap "github.com/go-ldap/ldap/v3"

	"modulith/platform/config"
)

// Directory is an LDAP server and where its people and groups are. It is safe for concurrent use.
type Directory struct {
	addr     string
	startTLS bool
	tls      *tls.Config
	timeout  time.Duration

	bindDN, bindPassword string

	baseDN, userFilter           string
	nameAttribute, mailAttribute string

	// groupAttribute, when set, takes the place of the group search.
	groupAttribute           string
	groupBaseDN, groupFilter string
}

// New reads the MIOT_LDAP_ variables, and returns nil when MIOT_LDAP_URL is unset.
// It does not connect, so a directory that is down does not keep trackers from reporting.
func New(env config.Env) (*Directory, error) {
	r := env.Reader()
	if r.String("MIOT_LDAP_URL", "") == "" {
		return nil, nil
	}
	d := &Directory{timeout: r.Duration("MIOT_LDAP_TIMEOUT", 5*time.Second)}
	d.readAddress(r)
	d.readServiceAccount(r)
	d.readPeople(r)
	d.readGroups(r)
	if err := r.Err(); err != nil {
		return nil, err
	}
	return d, nil
}

func (d *Directory) readAddress(r *config.Reader) {
	ports := map[string]string{"ldap": "389", "ldaps": "636"}
	u, err := url.Parse(r.String("MIOT_LDAP_URL", ""))
	if err != nil || ports[u.Scheme] == "" || u.Hostname() == "" || u.User != nil || strings.Trim(u.Path, "/") != "" || u.RawQuery != "" {
		r.Fail("MIOT_LDAP_URL", "must be ldaps://host[:port], or ldap://host[:port] for StartTLS, with nothing else in it")
		return
	}
	d.addr, d.startTLS = net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), ports[u.Scheme])), u.Scheme == "ldap"
	d.tls = &tls.Config{ServerName: u.Hostname(), MinVersion: tls.VersionTLS12}
	if path := r.String("MIOT_LDAP_CA_FILE", ""); path != "" {
		d.tls.RootCAs = x509.NewCertPool()
		if text, err := os.ReadFile(path); err != nil {
			r.Fail("MIOT_LDAP_CA_FILE", "%v", err)
		} else if !d.tls.RootCAs.AppendCertsFromPEM(text) {
			r.Fail("MIOT_LDAP_CA_FILE", "%s holds no certificate in PEM form", path)
		}
	}
}

// The name is not parsed, because Active Directory also takes user@domain.
func (d *Directory) readServiceAccount(r *config.Reader) {
	d.bindDN, d.bindPassword = r.String("MIOT_LDAP_BIND_DN", ""), r.Secret("MIOT_LDAP_BIND_PASSWORD")
	if d.bindDN != "" && d.bindPassword == "" {
		r.Fail("MIOT_LDAP_BIND_PASSWORD", "is needed with MIOT_LDAP_BIND_DN; leave both unset to search anonymously")
	} else if d.bindDN == "" && d.bindPassword != "" {
		r.Fail("MIOT_LDAP_BIND_DN", "is needed with MIOT_LDAP_BIND_PASSWORD")
	}
}

func (d *Directory) readPeople(r *config.Reader) {
	if d.baseDN = readDN(r, "MIOT_LDAP_BASE_DN"); d.baseDN == "" {
		r.Fail("MIOT_LDAP_BASE_DN", "is needed with MIOT_LDAP_URL, for example dc=example,dc=com")
	}
	d.userFilter = readFilter(r, "MIOT_LDAP_USER_FILTER", "(objectClass=inetOrgPerson)")
	// Other programs take a template here, which would start without complaint and then find nobody.
	if strings.Contains(d.userFilter, "%s") || strings.Contains(d.userFilter, "={") {
		r.Fail("MIOT_LDAP_USER_FILTER", "takes no placeholder; the login is matched by MIOT_LDAP_NAME_ATTRIBUTE and MIOT_LDAP_MAIL_ATTRIBUTE")
	}
	d.nameAttribute = readAttribute(r, "MIOT_LDAP_NAME_ATTRIBUTE", "uid")
	d.mailAttribute = readAttribute(r, "MIOT_LDAP_MAIL_ATTRIBUTE", "mail")
}

func (d *Directory) readGroups(r *config.Reader) {
	if d.groupAttribute = readAttribute(r, "MIOT_LDAP_GROUP_ATTRIBUTE", ""); d.groupAttribute != "" {
		for _, name := range []string{"MIOT_LDAP_GROUP_BASE_DN", "MIOT_LDAP_GROUP_FILTER"} {
			if r.String(name, "") != "" {
				r.Fail(name, "set either it or MIOT_LDAP_GROUP_ATTRIBUTE, not both")
			}
		}
		return
	}
	d.groupBaseDN = cmp.Or(readDN(r, "MIOT_LDAP_GROUP_BASE_DN"), d.baseDN)
	d.groupFilter = readFilter(r, "MIOT_LDAP_GROUP_FILTER", "(|(member={dn})(uniqueMember={dn}))")
	if fillFilter(d.groupFilter, "", "") == d.groupFilter {
		r.Fail("MIOT_LDAP_GROUP_FILTER", "must hold {dn} or {name}, or it would give everyone the same groups")
	}
}

func readDN(r *config.Reader, name string) string {
	value := r.String(name, "")
	if _, err := goldap.ParseDN(value); err != nil {
		r.Fail(name, "%q is not a DN such as dc=example,dc=com", value)
	}
	return value
}

func readFilter(r *config.Reader, name, fallback string) string {
	value := r.String(name, fallback)
	if _, err := goldap.CompileFilter(value); err != nil {
		r.Fail(name, "%q is not a filter such as %s", value, fallback)
	}
	return value
}

var attributeName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9-]*$`)

func readAttribute(r *config.Reader, name, fallback string) string {
	value := r.String(name, fallback)
	if value != "" && !attributeName.MatchString(value) {
		r.Fail(name, "%q is not the name of one attribute", value)
	}
	return value
}
