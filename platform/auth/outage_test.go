package auth_test

import (
	"fmt"
	"io"
	"net/http"
	"sync"
	"testing"
	"time"

	"modulith/platform/apptest"
)

// Unknown kids make a running server ask a provider that is failing. That must cost it neither its keys nor many fetches.
func TestAFloodOfUnknownKeysDuringAnOutage(t *testing.T) {
	answer := func(body string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, body) }
	}
	for name, outage := range map[string]http.HandlerFunc{
		"garbage": answer("\x00\xff<html>"), "empty set": answer(`{"keys":[]}`),
		"hang": func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() },
		"no end": func(w http.ResponseWriter, _ *http.Request) {
			for err := error(nil); err == nil; {
				_, err = w.Write(make([]byte, 64<<10))
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			a, began := start(t, nil), time.Now()
			p := a.Provider
			p.Serve(outage)
			var flood sync.WaitGroup
			for i := range 50 {
				token := apptest.SignRSA(t, apptest.Key{ID: fmt.Sprint(i), PrivateKey: apptest.SecondKey().PrivateKey}, p.PersonClaims("p"))
				flood.Go(func() {
					if got := a.Get(web, token); got.Status != 401 {
						t.Errorf("an unknown kid got %d %s", got.Status, got.Body)
					}
				})
			}
			during := a.Get(web, p.Person("during"))
			flood.Wait()
			during.Expect(200)
			a.Get(web, p.Person("after")).Expect(200)
			if fetches := p.Fetches.Load(); fetches < 2 || fetches > 4+int64(time.Since(began)/time.Second) {
				t.Errorf("%d fetches", fetches)
			}
		})
	}
}
