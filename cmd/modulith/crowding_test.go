package main

import (
	"bufio"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"modulith/platform/apptest"
)

// offer is a request whose body is held back until the server asks for it.
type offer struct {
	net.Conn
	answers *bufio.Reader
}

func newOffer(t *testing.T, a *apptest.App, r apptest.Request, length int) offer {
	conn, err := net.Dial("tcp", a.Server.Addr().String())
	apptest.Check(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	if !strings.Contains(r.Token, " ") {
		r.Token = "Bearer " + r.Token
	}
	_, err = fmt.Fprintf(conn, "%s %s HTTP/1.1\r\nHost: test\r\nAuthorization: %s\r\nContent-Type: multipart/form-data; boundary=b\r\n"+
		"Content-Length: %d\r\nExpect: 100-continue\r\n\r\n", r.Method, r.Path, r.Token, length)
	apptest.Check(t, err)
	return offer{conn, bufio.NewReader(conn)}
}

// status is 100 when the server asks for the body, and 0 if it says nothing for so long.
func (o offer) status(t *testing.T, wait time.Duration) int {
	apptest.Check(t, o.SetReadDeadline(time.Now().Add(wait)))
	if _, err := o.answers.Peek(1); errors.Is(err, os.ErrDeadlineExceeded) {
		return 0
	}
	answer, err := http.ReadResponse(o.answers, nil)
	apptest.Check(t, err)
	apptest.Check(t, answer.Body.Close())
	return answer.StatusCode
}

func TestOneClientsStalledUploadsLeaveRoomForOthers(t *testing.T) {
	a := apptest.Start(t, apptest.Options{Modules: modules})
	acme, rival := a.Org("acme"), a.Org("rival")
	upload := func(org apptest.Org) int {
		return newOffer(t, a, apptest.Request{Method: "POST", Path: "/api/v1/stream/frames", Token: org.Machine}, 1000).status(t, time.Minute)
	}
	first := newOffer(t, a, apptest.Request{Method: "POST", Path: "/api/v1/stream/frames", Token: acme.Machine}, 1000)
	status := first.status(t, time.Minute)
	for status == 100 {
		status = upload(acme)
	}
	if other := upload(rival); status != 503 || other != 100 {
		t.Fatalf("the client that stalls got %d, and another %d", status, other)
	}
	apptest.Check(t, first.Close())
	apptest.Eventually(t, "its place to be free", func() bool { return upload(acme) == 100 })
}

func TestImportsWaitWithoutTheirFiles(t *testing.T) {
	a := apptest.Start(t, apptest.Options{Modules: modules})
	acme, rival := a.Org("acme"), a.Org("rival")
	request := apptest.Request{Method: "POST", Path: acme.Path + "/fleet/trucks/import", Token: acme.Owner}
	first := newOffer(t, a, request, 20<<20)
	if status := first.status(t, time.Minute); status != 100 {
		t.Fatalf("the first import got %d", status)
	}
	second := newOffer(t, a, request, 20<<20)
	a.Post(rival.Path+"/fleet/trucks/import", rival.Owner, "licensePlate\nKX1").Expect(200, `"created":1`)
	if status := second.status(t, 100*time.Millisecond); status != 0 {
		t.Fatalf("the second import got %d while the first was being read", status)
	}
	apptest.Check(t, first.Close())
	if status := second.status(t, time.Minute); status != 100 {
		t.Fatalf("the second import got %d in its turn", status)
	}
}
