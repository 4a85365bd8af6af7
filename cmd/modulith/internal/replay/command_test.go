package replay

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/alecthomas/kong"
)

// outcome is everything a replay did.
type outcome struct {
	reports        []string
	authorization  string
	requests       int
	pauses         []time.Duration
	stdout, stderr string
	err            error
}

// interceptor may answer a request in the server's place, and says if it did.
type interceptor func(w http.ResponseWriter, request int, reports []string) bool

// replay runs the command line against a server that stores each distinct
// report once and rejects latitude 99.
func replay(t *testing.T, file string, intercept interceptor, flags ...string) outcome {
	t.Helper()
	var (
		mu  sync.Mutex
		out outcome
	)
	mux := http.NewServeMux()
	mux.HandleFunc("POST "+batchPath, func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		body, err := io.ReadAll(r.Body)
		if err != nil {
			t.Error(err)
		}
		reports := strings.Split(strings.TrimSpace(string(body)), "\n")
		out.requests++
		out.authorization = r.Header.Get("Authorization")
		if intercept == nil || !intercept(w, out.requests, reports) {
			_, _ = io.WriteString(w, out.store(reports))
		}
	})
	server := httptest.NewServer(mux)
	defer server.Close()

	path := filepath.Join(t.TempDir(), "positions")
	if err := os.WriteFile(path, []byte(file), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("MIOT_TOKEN", "jwt")
	var command Command
	if _, err := kong.Must(&command).Parse(append([]string{path, "--url", server.URL + "/"}, flags...)); err != nil {
		t.Fatal(err)
	}
	var stdout, stderr strings.Builder
	err := command.run(t.Context(), console{stdout: &stdout, stderr: &stderr, wait: func(_ context.Context, pause time.Duration) error {
		out.pauses = append(out.pauses, pause)
		return nil
	}})
	mu.Lock()
	defer mu.Unlock()
	out.stdout, out.stderr, out.err = stdout.String(), stderr.String(), err
	return out
}

func (o *outcome) store(reports []string) string {
	before, duplicates := len(o.reports), 0
	var rejected []string
	for i, report := range reports {
		switch {
		case strings.Contains(report, `"latitude":99`) || !json.Valid([]byte(report)):
			rejected = append(rejected, fmt.Sprintf(`{"index":%d,"errors":{"gps.latitude":"out of range"}}`, i))
		case slices.Contains(o.reports, report):
			duplicates++
		default:
			o.reports = append(o.reports, report)
		}
	}
	return fmt.Sprintf(`{"accepted":%d,"duplicates":%d,"rejected":[%s]}`, len(o.reports)-before, duplicates, strings.Join(rejected, ","))
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") {
		t.Errorf("got error %v, want one line with %q", err, want)
	}
}

func TestCountsAndRejections(t *testing.T) {
	got := replay(t, `Positions
vehicle,time,lat,lon,trip
A,2026-05-04T09:00:00Z,1,2,x
A,2026-05-04T09:00:00Z,1,2,y

A,2026-05-04T09:01:00Z,99,2,y
,2026-05-04T09:02:00Z,1,2,y
A,2026-05-04T09:03:00Z,north,2,y
A,2026-05-04T09:04:00Z,0,0,y
A,2026-05-04,1,2,y
A,17,1,2,y
`, nil)
	want := `row 6: gps.latitude: out of range
row 7: the vehicle's id is missing
row 8: column "lat": "north" is not a number
row 10: "2026-05-04" has no time of day
row 11: "17" is too small to be seconds since 1970
2 accepted, 1 duplicates, 5 rejected
`
	if got.stdout != want {
		t.Errorf("stdout:\n%s\nwant:\n%s", got.stdout, want)
	}
	if want := "Ignored columns (--keep-columns sends them): trip\n"; got.stderr != want {
		t.Errorf("stderr %q, want %q", got.stderr, want)
	}
	if !strings.Contains(got.reports[1], `"gps":{"latitude":0,"longitude":0}`) {
		t.Errorf("the row at 0,0 was sent as %s", got.reports[1])
	}
	wantError(t, got.err, "5 of 8 rows were rejected, first row 6")
}

func TestNothingIsSentFromAFileThatCannotBeUsed(t *testing.T) {
	const point = `<trkpt lat="1" lon="2"><time>2026-05-04T09:00:00Z</time></trkpt>`
	for _, c := range []struct{ file, flags, want string }{
		{"asset,time,lat,lon\nA,2026-05-04 09:00,1,2", "", "row 2: 2026-05-04 09:00:00 has no time zone; pass --timezone"},
		{`{"asset_id":"A","timestamp":"2026-05-04T09:00:00"}`, "", "pass --timezone"},
		{"asset,time,lat,lon\nA,04/05/2026 09:00,1,2", "--timezone=UTC", "pass --date-order dmy"},
		{"id,time,lat,lon\n1,1777885200,1,2", "", "(not recognised: id); pass --asset-column NAME, or --asset-id"},
		{"asset,time,y,x\nA,1777885200,1,2", "", "pass --latitude-column"},
		{"asset,time,lat,lon\nA,1777885200,1,2", "--speed-column=v", `--speed-column: there is no column "v"`},
		{"asset,time,lat,lon\nA,1777885200,1,2\nB,1777885200,1,2", "--asset-id=C", `would merge the vehicles "A" and "B"`},
		{"asset,time,lat,lon\n", "", "no rows"},
		{"A,1777885200,1,2\n", "", "no header row"},
		{"<gpx><trk><trkseg>" + point + "</trkseg></trk></gpx>", "", "pass --asset-id"},
		{"<gpx><trk><trkseg>" + strings.Repeat(point, batchRows+1), "--asset-id=A", "unexpected EOF"},
		{`<gpx><wpt lat="1" lon="2"/></gpx>`, "", "no GPX track points"},
		{`[{"asset_id":"A","timestamp":1777885200}`, "", "not valid after 1 items"},
		{"", "--speed-unit=furlongs", "--speed-unit"},
		{"", "--timezone=Mars/Olympus", "--timezone"},
		{"", "--url=localhost:8180", "--url"},
		{"", "--token=", "--token"},
	} {
		got := replay(t, c.file, nil, strings.Fields(c.flags)...)
		wantError(t, got.err, c.want)
		if got.requests != 0 {
			t.Errorf("%s: %d requests were made", c.want, got.requests)
		}
	}
}
