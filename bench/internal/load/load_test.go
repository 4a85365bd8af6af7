package load

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"
)

func plan(t *testing.T, fleet *Fleet, handler http.HandlerFunc) Plan {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	// A paced run sends a fixed number of requests, however slow the machine is.
	return Plan{
		Addr: server.Listener.Addr().String(), Connections: 4, Duration: 100 * time.Millisecond, Rate: 2000,
		Next: fleet.Reports(NewHead(http.MethodPost, "/track")),
	}
}

func TestEveryReportIsDeliveredOnceThroughRefusalsAndChunkedAnswers(t *testing.T) {
	type key struct {
		Asset     string `json:"asset_id"`
		Timestamp time.Time
	}
	var mu sync.Mutex
	var calls, refused int
	stored := map[key]int{}
	fleet := NewFleet(10, 4, time.Unix(1_800_000_000, 0))
	result, err := Run(t.Context(), plan(t, fleet, func(w http.ResponseWriter, r *http.Request) {
		var report key
		if err := json.NewDecoder(r.Body).Decode(&report); err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		mu.Lock()
		defer mu.Unlock()
		if calls++; calls%20 == 0 {
			refused++
			http.Error(w, "busy", http.StatusServiceUnavailable)
			return
		}
		stored[report]++
		_, _ = w.Write([]byte(strings.Repeat("x", calls%3*3000)))
	}))
	if err != nil {
		t.Fatal(err)
	}
	mu.Lock()
	defer mu.Unlock()
	if result.Acknowledged != 200 || len(stored) != 200 || result.Resent != refused {
		t.Errorf("%+v; the server stored %d of 200 and refused %d", result, len(stored), refused)
	}
	for _, truck := range fleet.Trucks {
		for n := range truck.Sent {
			if times := stored[key{truck.ID, truck.Time(n)}]; times != 1 {
				t.Errorf("report %d of %s arrived %d times", n, truck.ID, times)
			}
		}
	}
}

func TestARejectedRequestFailsTheRun(t *testing.T) {
	_, err := Run(t.Context(), plan(t, NewFleet(10, 4, time.Now()), func(w http.ResponseWriter, _ *http.Request) {
		http.Error(w, "who are you", http.StatusUnauthorized)
	}))
	if err == nil || !strings.Contains(err.Error(), "status 401: who are you") {
		t.Errorf("got %v, want the server's answer", err)
	}
}
