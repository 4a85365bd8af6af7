package replay

import (
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"
)

func positions(n int) string {
	var file strings.Builder
	file.WriteString("asset,time,lat,lon\n")
	for i := range n {
		fmt.Fprintf(&file, "A,%d,1,2\n", 1778764500+i)
	}
	return file.String()
}

func answer(w http.ResponseWriter, status int, body string) bool {
	w.WriteHeader(status)
	_, _ = io.WriteString(w, body)
	return true
}

func TestAuthorizationScheme(t *testing.T) {
	for flags, want := range map[string]string{"": "Bearer jwt", "--token=tr_ak_1": "ApiKey tr_ak_1"} {
		if got := replay(t, positions(1), nil, strings.Fields(flags)...); got.authorization != want {
			t.Errorf("sent %q, want %q", got.authorization, want)
		}
	}
}

func TestRetriesUntilTheServerRecovers(t *testing.T) {
	got := replay(t, positions(3), func(w http.ResponseWriter, request int, _ []string) bool {
		switch request {
		case 1:
			w.Header().Set("Retry-After", "7")
			return answer(w, http.StatusTooManyRequests, "")
		case 2:
			w.Header().Set("Date", "Mon, 04 May 2026 09:00:00 GMT")
			w.Header().Set("Retry-After", "Mon, 04 May 2026 09:00:20 GMT")
			return answer(w, http.StatusServiceUnavailable, "")
		case 3:
			panic(http.ErrAbortHandler) // drops the connection
		}
		return false
	})
	if got.err != nil || got.stdout != "3 accepted, 0 duplicates, 0 rejected\n" {
		t.Errorf("stdout %q, error %v", got.stdout, got.err)
	}
	if want := []time.Duration{7 * time.Second, 20 * time.Second, time.Second}; !slices.Equal(got.pauses, want) {
		t.Errorf("paused %v, want %v", got.pauses, want)
	}
}

func TestStopsAndSaysHowFarItGot(t *testing.T) {
	for _, c := range []struct {
		status     int
		body, want string
		attempts   int
	}{
		{401, `{"code":"CREDENTIAL_EXPIRED","message":"the token expired"}`, "401 Unauthorized: the token expired (CREDENTIAL_EXPIRED)", 1},
		{403, `{"message":"needs asset:track:write"}`, "403 Forbidden: needs asset:track:write", 1},
		{404, "<html>", "check --url", 1},
		{200, `{"accepted":0}`, "does not account for the 1 reports", 1},
		{200, `{"rejected":[{"index":5}]}`, "does not account for the 1 reports", 1},
		{503, "", "503 Service Unavailable (attempts: 3)", 3},
	} {
		got := replay(t, positions(batchRows+1), func(w http.ResponseWriter, request int, _ []string) bool {
			return request > 1 && answer(w, c.status, c.body)
		}, "--retries=2")
		wantError(t, got.err, c.want)
		wantError(t, got.err, "stopped after 2000 of 2001 rows")
		if got.requests != 1+c.attempts || !strings.HasPrefix(got.stdout, "2000 accepted") {
			t.Errorf("%d: %d requests, stdout %q", c.status, got.requests, got.stdout)
		}
	}
}

func TestSplitsBatchesThatAreTooLarge(t *testing.T) {
	got := replay(t, positions(6)+"huge,1778764500,1,2\nA,1778764500,99,2\n", func(w http.ResponseWriter, _ int, reports []string) bool {
		return (len(reports) > 2 || strings.Contains(strings.Join(reports, ""), "huge")) && answer(w, http.StatusRequestEntityTooLarge, "")
	})
	want := "row 8: the report is too large for the server\nrow 9: gps.latitude: out of range\n6 accepted, 0 duplicates, 2 rejected\n"
	if got.stdout != want {
		t.Errorf("stdout %q, want %q", got.stdout, want)
	}
}
