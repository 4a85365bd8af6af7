package main

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"modulith/platform/app"
	"modulith/platform/apptest"
)

// hurry is how much faster deadlines come on a hurriedConn: the server's minute takes a second.
const hurry = 60

// hurriedListener lets a test meet the server's real time limits without waiting for them.
type hurriedListener struct {
	net.Listener
	closed sync.Map // by the client's address
}

func (l *hurriedListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	// A small buffer makes a client that does not read felt at once.
	return hurriedConn{conn, l}, conn.(*net.TCPConn).SetWriteBuffer(4096)
}

type hurriedConn struct {
	net.Conn
	listener *hurriedListener
}

func hurried(deadline time.Time) time.Time {
	if left := time.Until(deadline); left > 0 {
		return time.Now().Add(left / hurry)
	}
	return deadline
}

func (c hurriedConn) SetReadDeadline(t time.Time) error  { return c.Conn.SetReadDeadline(hurried(t)) }
func (c hurriedConn) SetWriteDeadline(t time.Time) error { return c.Conn.SetWriteDeadline(hurried(t)) }

func (c hurriedConn) Close() error {
	c.listener.closed.Store(c.RemoteAddr().String(), true)
	return c.Conn.Close()
}

func TestSlowClientsAreDropped(t *testing.T) {
	a := apptest.Start(t, apptest.Options{Modules: modules})
	acme := a.Org("acme")
	var batch, moves strings.Builder
	for i := range 2000 {
		fmt.Fprintf(&batch, `{"asset_id":"van","timestamp":%d,"own":%q}`+"\n", 1700000000+i, noise(200))
		fmt.Fprintf(&moves, `{"asset_id":"truck %d","timestamp":1700000000,"gps":{"latitude":1,"longitude":1}}`+"\n", i)
	}
	a.Post("/api/v1/asset/track/batch", acme.Machine, batch.String()).Expect(200, `"accepted":2000`)
	a.Stop()

	plain, err := net.Listen("tcp", "127.0.0.1:0")
	apptest.Check(t, err)
	listener := &hurriedListener{Listener: plain}
	server, err := app.New(t.Context(), app.Options{Env: a.Env(), Modules: modules, Logs: io.Discard, Clock: a.Now, Listener: listener})
	apptest.Check(t, err)
	apptest.Check(t, server.Start(t.Context()))
	defer func() { apptest.Check(t, server.Close(context.Background())) }()

	get := func(path string) string {
		return "GET " + path + " HTTP/1.1\r\nHost: test\r\nAuthorization: Bearer " + acme.Owner + "\r\n\r\n"
	}
	post := func(path, token string) string {
		return "POST " + path + " HTTP/1.1\r\nHost: test\r\nAuthorization: Bearer " + token +
			"\r\nContent-Type: multipart/form-data; boundary=b\r\nContent-Length: 30000\r\n\r\n--b\r\n"
	}
	clients := []struct {
		name, sent string
		// drips goes on sending, a byte at a time.
		drips  bool
		answer string
		conn   net.Conn
	}{
		{name: "sends nothing"},
		{name: "drips headers", sent: "GET /q/health HTTP/1.1\r\nX-Slow: ", drips: true},
		{name: "stays idle", sent: get("/q/health/live"), answer: "200"},
		{name: "drips a report", sent: post("/api/v1/asset/track", acme.Machine), drips: true},
		{name: "drips with no credential", sent: post("/api/v1/asset/track", ""), drips: true},
		{name: "stalls in a report", sent: post("/api/v1/asset/track", acme.Machine), answer: "408"},
		{name: "stalls in a batch", sent: post("/api/v1/asset/track/batch", acme.Machine), answer: "408"},
		{name: "stalls in a record", sent: post(acme.Path+"/fleet/trucks", acme.Owner), answer: "408"},
		{name: "stalls in an import", sent: post(acme.Path+"/fleet/trucks/import", acme.Owner), answer: "408"},
		{name: "stalls in an upload", sent: post("/api/v1/stream/frames", acme.Machine), answer: "408"},
		{name: "stalls before a phone's key", sent: post("/api/v1/device/osmand", ""), answer: "408"},
		{name: "never reads an answer", sent: get("/q/openapi"), answer: "200"},
		{name: "never reads a download", sent: get(acme.Path + "/assets/van/reports?format=ndjson"), answer: "200"},
		{name: "never reads the live feed", sent: get(acme.Path + "/live"), answer: "200"},
	}
	var dripping sync.WaitGroup
	defer dripping.Wait()
	for i, c := range clients {
		conn, err := net.Dial("tcp", plain.Addr().String())
		apptest.Check(t, err)
		defer func() { _ = conn.Close() }()
		apptest.Check(t, conn.(*net.TCPConn).SetReadBuffer(4096))
		_, err = io.WriteString(conn, c.sent)
		apptest.Check(t, err)
		if clients[i].conn = conn; c.drips {
			dripping.Go(func() {
				for ; err == nil; time.Sleep(20 * time.Millisecond) {
					_, err = conn.Write([]byte("a"))
				}
			})
		}
	}
	a.URL, a.Client = "http://"+plain.Addr().String(), &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	second := 1700000000
	for _, c := range clients {
		apptest.Eventually(t, "the server to drop a client that "+c.name, func() bool {
			if strings.HasSuffix(c.name, "feed") {
				second++
				report := strings.ReplaceAll(moves.String(), "1700000000", fmt.Sprint(second))
				// This sender is hurried too, and may be dropped.
				if answer, err := a.Open(apptest.Request{Method: "POST", Path: "/api/v1/asset/track/batch", Token: acme.Machine, Body: report}); err == nil {
					_ = answer.Body.Close()
				}
				time.Sleep(200 * time.Millisecond) // a fleet's pace
			}
			_, closed := listener.closed.Load(c.conn.LocalAddr().String())
			return closed
		})
		// On a busy machine a hurried deadline may pass before any answer is written.
		start := make([]byte, len("HTTP/1.1 200"))
		if _, err := io.ReadFull(c.conn, start); err == nil && !strings.HasSuffix(string(start), c.answer) {
			t.Errorf("a client that %s got %s, want %s", c.name, start, c.answer)
		}
	}
}
