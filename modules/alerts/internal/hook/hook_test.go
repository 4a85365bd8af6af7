package hook

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"

	"modulith/platform/config"
)

// Permitted is a function of its arguments: nothing here is dialled.
func TestPermitted(t *testing.T) {
	allowed := []netip.Prefix{netip.MustParsePrefix("10.1.0.0/16")}
	for want, addresses := range map[bool]string{
		true: "203.0.113.7 2001:db8::7 ::ffff:203.0.113.7 64:ff9b::203.0.113.7 172.32.0.1 10.1.2.3 ::ffff:10.1.2.3",
		false: "127.0.0.1 127.9.9.9 ::1 ::ffff:127.0.0.1 0.0.0.0 0.1.2.3 :: 10.2.0.1 172.16.0.1 192.168.1.1 100.64.0.1 169.254.1.1 " +
			"fe80::1 fe80::1%lo fd00::1 fec0::1 224.0.0.1 ff02::1 255.255.255.255 ::127.0.0.1 64:ff9b::10.0.0.1 64:ff9b:1::1 2002:7f00:1::1",
	} {
		for address := range strings.FieldsSeq(addresses) {
			if Permitted(netip.MustParseAddr(address), allowed) != want {
				t.Errorf("%s: want %t", address, want)
			}
		}
	}
}

func TestALocalServerIsReachedOnlyIfAllowedAndNeverByRedirect(t *testing.T) {
	var reached atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/moved" {
			http.Redirect(w, r, "/", http.StatusTemporaryRedirect)
			return
		}
		reached.Add(1)
	}))
	defer server.Close()
	send := func(allowed, url string) error {
		sender, err := NewSender(config.Env{allowVariable: allowed})
		if err != nil {
			return err
		}
		defer sender.Close()
		_, err = sender.Send(t.Context(), Message{URL: url, ID: "msg_1", Secret: []byte("secret"), Payload: []byte("{}")})
		return err
	}
	for _, url := range []string{server.URL, strings.Replace(server.URL, "127.0.0.1", "localhost", 1)} {
		if err := send("10.0.0.0/8", url); err == nil || err.Error() != errRefused.Error() {
			t.Errorf("%s: %v", url, err)
		}
	}
	if err := send("127.0.0.1", server.URL+"/moved"); err == nil || !strings.Contains(err.Error(), "redirects are not followed") {
		t.Errorf("a redirect: %v", err)
	}
	if reached.Load() != 0 {
		t.Fatal("the server was reached")
	}
	if err := errors.Join(send("127.0.0.1", server.URL), send("127.0.0.0/8, ::1", server.URL)); err != nil || reached.Load() != 2 {
		t.Errorf("allowed: %v, reached %d times", err, reached.Load())
	}
	if err := send("private", server.URL); err == nil || !strings.HasPrefix(err.Error(), allowVariable) {
		t.Errorf("a bad setting: %v", err)
	}
}
