// Package ldaptest runs a real OpenLDAP server on loopback for the length of a test.
package ldaptest

import (
	"bytes"
	"crypto/tls"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	goldap "github.com/go-ldap/ldap/v3"

	"modulith/platform/config"
)

// Debian's slapd package keeps the server outside an ordinary user's PATH.
const slapd = "/usr/sbin/slapd"

// slapdConf lets a name with an empty password bind, as Active Directory does, so that only the client can refuse it.
// The service account alone may read groups, and nothing is answered without TLS.
const slapdConf = `include /etc/ldap/schema/core.schema
include /etc/ldap/schema/cosine.schema
include /etc/ldap/schema/inetorgperson.schema
include /etc/ldap/schema/nis.schema
modulepath /usr/lib/ldap
moduleload back_mdb
moduleload memberof
TLSCertificateFile "%[1]s/server.pem"
TLSCertificateKeyFile "%[1]s/server.key"
allow bind_anon_dn
security tls=1
database mdb
directory "%[1]s"
dbnosync
suffix "` + BaseDN + `"
rootdn "` + adminDN + `"
rootpw ` + adminPassword + `
access to attrs=userPassword by anonymous auth
access to dn.children="ou=groups,` + BaseDN + `" by dn.exact="` + serviceDN + `" read
access to * by * read
overlay memberof
`

// Server is a running directory. It starts with ana, who is in Admins and Dispatch, and ben, who is in Dispatch.
type Server struct {
	// URL is the ldaps:// address, and StartTLSURL the ldap:// one.
	URL, StartTLSURL string
	// Stop ends the server, as an outage would. It may be called more than once.
	Stop func()

	t     testing.TB
	dir   string
	admin *goldap.Conn
}

// Start skips the test when slapd is not installed, unless MIOT_TEST_LDAP is "required".
func Start(t testing.TB) *Server {
	t.Helper()
	if _, err := os.Stat(slapd); err != nil {
		if os.Getenv("MIOT_TEST_LDAP") == "required" {
			t.Fatalf("MIOT_TEST_LDAP=required: %v", err)
		}
		t.Skip("needs OpenLDAP: apt-get install slapd")
	}
	s := &Server{t: t, dir: t.TempDir()}
	trust := writeCertificates(t, s.dir)
	check(t, os.WriteFile(filepath.Join(s.dir, "slapd.conf"), fmt.Appendf(nil, slapdConf, s.dir), 0o600))
	// Another test may take a port between its being found free and slapd's opening it.
	err := s.launch(trust)
	for tries := 1; err != nil && tries < 3; tries++ {
		err = s.launch(trust)
	}
	check(t, err)
	t.Cleanup(func() { _ = s.admin.Close() })
	check(t, s.admin.Bind(adminDN, adminPassword))
	s.seed()
	return s
}

// Env returns the variables that point Modulith at the server.
func (s *Server) Env() config.Env {
	return config.Env{
		"MIOT_LDAP_URL": s.URL, "MIOT_LDAP_CA_FILE": filepath.Join(s.dir, "ca.pem"), "MIOT_LDAP_BASE_DN": BaseDN,
		"MIOT_LDAP_BIND_DN": serviceDN, "MIOT_LDAP_BIND_PASSWORD": servicePassword,
		// Far above the default, so that a loaded machine does not look like an outage.
		"MIOT_LDAP_TIMEOUT": "1m",
	}
}

func (s *Server) launch(trust *tls.Config) error {
	s.URL, s.StartTLSURL = "ldaps://"+freeAddr(s.t), "ldap://"+freeAddr(s.t)
	var log bytes.Buffer
	// Any -d keeps slapd in the foreground, and "none" still prints why it could not start.
	cmd := exec.Command(slapd, "-d", "none", "-f", filepath.Join(s.dir, "slapd.conf"), "-h", s.URL+" "+s.StartTLSURL)
	cmd.Stderr = &log
	if err := cmd.Start(); err != nil {
		return err
	}
	exited := make(chan struct{})
	go func() {
		_ = cmd.Wait()
		close(exited)
	}()
	s.Stop = func() {
		_ = cmd.Process.Kill()
		<-exited
	}
	s.t.Cleanup(s.Stop)

	for limit := time.After(time.Minute); ; {
		conn, err := goldap.DialURL(s.URL, goldap.DialWithTLSConfig(trust))
		if err == nil {
			s.admin = conn
			return nil
		}
		select {
		case <-exited:
			return fmt.Errorf("slapd ended (%s):\n%s", cmd.ProcessState, &log)
		case <-limit:
			s.Stop()
			return fmt.Errorf("slapd does not answer: %w\n%s", err, &log)
		case <-time.After(10 * time.Millisecond):
		}
	}
}

func freeAddr(t testing.TB) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	check(t, listener.Close())
	return listener.Addr().String()
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
