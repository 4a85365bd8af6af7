package e2e

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"modulith/platform/apptest"
	"modulith/platform/apptest/process"
)

const trackPath = "/api/v1/asset/track"

// fleet is an organization on a running server, with a token to post reports and one to read them.
type fleet struct {
	*process.Server
	path, machine, owner string
}

// newFleet makes an organization through the built-in issuer, while the server runs.
func newFleet(t *testing.T, server *process.Server, slug string) fleet {
	t.Helper()
	account, err := server.CreateAccount(t.Context(), slug)
	apptest.Check(t, err)
	f := fleet{Server: server, path: account.Path}
	f.machine, err = server.MachineToken(t.Context(), account)
	apptest.Check(t, err)
	f.owner, err = server.Login(t.Context(), account.Email, account.Password)
	apptest.Check(t, err)
	return f
}

type position struct {
	Timestamp           time.Time
	Latitude, Longitude float64
}

func (p position) equal(other position) bool {
	return p.Timestamp.Equal(other.Timestamp) && p.Latitude == other.Latitude && p.Longitude == other.Longitude
}

// report is the body that a tracker would send for the position.
func (p position) report(assetID string) string {
	return fmt.Sprintf(`{"asset_id":%q,"timestamp":%q,"gps":{"latitude":%v,"longitude":%v}}`,
		assetID, p.Timestamp.Format(time.RFC3339), p.Latitude, p.Longitude)
}

type asset struct {
	AssetID  string
	Position position // zero without a fix
}

type storedReport struct {
	Timestamp time.Time
	GPS       struct{ Latitude, Longitude float64 }
}

func (f fleet) post(t *testing.T, token, report string) {
	t.Helper()
	_, err := f.Call(t.Context(), http.MethodPost, trackPath, token, report)
	apptest.Check(t, err)
}

func (f fleet) assets(t *testing.T) []asset { return list[asset](t, f, "/assets") }

func (f fleet) positions(t *testing.T, assetID string) []position {
	return list[position](t, f, "/assets/"+url.PathEscape(assetID)+"/positions")
}

func (f fleet) reports(t *testing.T, assetID string) []storedReport {
	return list[storedReport](t, f, "/assets/"+url.PathEscape(assetID)+"/reports")
}

func list[T any](t *testing.T, f fleet, path string) []T {
	t.Helper()
	items, err := process.List[T](t.Context(), f.Server, f.path+path, f.owner)
	apptest.Check(t, err)
	return items
}

// refuses checks that a request gets the status and the error code. A body makes it a POST.
func (f fleet) refuses(t *testing.T, path, token, body string, status int, code string) {
	t.Helper()
	method := http.MethodGet
	if body != "" {
		method = http.MethodPost
	}
	_, err := f.Call(t.Context(), method, path, token, body)
	if answer, ok := errors.AsType[*process.StatusError](err); !ok || answer.Status != status || !strings.Contains(answer.Body, code) {
		t.Errorf("%s %s: got %v, want %d %s", method, path, err, status, code)
	}
}
