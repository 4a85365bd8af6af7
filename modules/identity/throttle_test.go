package identity

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"modulith/platform/api"
)

// Over HTTP each of these attempts would cost a hash.
func TestEachLimitOnFailedSignIns(t *testing.T) {
	for name, c := range map[string]struct {
		addr, login func(int) string
		allowed     int
	}{
		"one address, many accounts":  {same("192.0.2.1"), numbered("user%d"), 60},
		"one account, many addresses": {numbered("192.0.2.%d"), same("ana"), 100},
		"one IPv6 subscriber":         {numbered("2001:db8::%d"), same("ana"), 10},
	} {
		limits, now := newThrottle(), time.Now()
		for i := 0; i <= c.allowed; i++ {
			ctx := api.WithRequest(t.Context(), &api.Request{HTTP: &http.Request{RemoteAddr: c.addr(i)}})
			if _, err := limits.admit(ctx, c.login(i), now); (err == nil) != (i < c.allowed) {
				t.Errorf("%s: attempt %d got %v", name, i+1, err)
			}
		}
	}
}

func same(text string) func(int) string { return func(int) string { return text } }

func numbered(format string) func(int) string {
	return func(i int) string { return fmt.Sprintf(format, i) }
}
