package e2e

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"testing"

	"modulith/platform/apptest"
)

func TestAcknowledgedReportsSurviveKill(t *testing.T) {
	f := newFleet(t, start(t, install(t, nil), "serve"), "acme")
	all := newTraffic()
	// Each round begins by resending what had no answer, which may or may not have been stored.
	random := seeded(t)
	for _, most := range []int64{1, 1000, 100, 1000, 100} {
		requests := 1 + random.Int64N(most)
		all.interruptAfter(t, f, requests, f.Kill)
		f.Server = start(t, f.Program, "serve")
		all.checkStored(t, f)
	}
	for _, tr := range all {
		apptest.Check(t, tr.send(t, f))
	}
	all.checkStored(t, f)
}

func TestSIGTERMFinishesWhatItAccepted(t *testing.T) {
	f := newFleet(t, start(t, install(t, nil), "serve"), "acme")
	all, slow := newTraffic(), &tracker{id: "SLOW", sent: 1}
	finish := beginPost(t, f, fix(0).report(slow.id))
	all.interruptAfter(t, f, 1000, func() {
		apptest.Check(t, f.Terminate())
		apptest.Check(t, f.Await(func() bool { return !listening(f.Addr) }))
		if status := finish(); status != http.StatusOK {
			t.Errorf("a report that was half sent at the signal got %d, want 200", status)
		}
		slow.acknowledged = 1
		apptest.Check(t, f.Wait())
	})

	f.Server = start(t, f.Program, "serve")
	if n := append(all, slow).checkStored(t, f); n > 0 {
		t.Errorf("%d reports were stored, but their trackers had no answer", n)
	}
}

// beginPost sends a report's headers and waits until the handler asks for the body. finish sends it and returns the status.
func beginPost(t *testing.T, f fleet, report string) (finish func() int) {
	t.Helper()
	conn, err := net.Dial("tcp", f.Addr)
	apptest.Check(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	answers := bufio.NewReader(conn)
	exchange := func(text string) int {
		_, err := io.WriteString(conn, text)
		apptest.Check(t, err)
		response, err := http.ReadResponse(answers, nil)
		apptest.Check(t, err)
		apptest.Check(t, response.Body.Close())
		return response.StatusCode
	}
	head := fmt.Sprintf("POST %s HTTP/1.1\r\nHost: %s\r\nAuthorization: Bearer %s\r\nContent-Length: %d\r\nExpect: 100-continue\r\n\r\n",
		trackPath, f.Addr, f.machine, len(report))
	if status := exchange(head); status != http.StatusContinue {
		t.Fatalf("the headers alone got %d, want 100", status)
	}
	return func() int { return exchange(report) }
}

func listening(addr string) bool {
	conn, err := net.Dial("tcp", addr)
	if err == nil {
		_ = conn.Close()
	}
	return err == nil
}
