package ingest

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/labstack/echo/v4"
	"github.com/prometheus/client_golang/prometheus"

	"modulith/modules/asset/internal/store"
	"modulith/platform/api"
	"modulith/platform/auth"
	"modulith/platform/clock"
	"modulith/platform/database/databasetest"
	"modulith/platform/tenant"
)

func TestBoundCredentialsAndAStoppedStore(t *testing.T) {
	reports := store.New(databasetest.Open(t, "asset"), slog.New(slog.DiscardHandler))
	if err := reports.Start(t.Context()); err != nil {
		t.Fatal(err)
	}
	h := NewHandler(reports, clock.System, prometheus.NewRegistry())
	ctx := tenant.With(auth.WithPrincipal(t.Context(), &auth.Principal{AssetID: "mine"}), tenant.Tenant{ClientKey: 1})
	expect := func(handler echo.HandlerFunc, body string, status int, want string) {
		t.Helper()
		response := httptest.NewRecorder()
		err := handler(echo.New().NewContext(httptest.NewRequestWithContext(ctx, http.MethodPost, "/", strings.NewReader(body)), response))
		gotStatus, got := response.Code, response.Body.String()
		if err != nil {
			gotStatus, got = api.Answer(ctx, err).Status, err.Error()
		}
		if gotStatus != status || !strings.Contains(got, want) {
			t.Errorf("%s: %d %s; want %d and %s", body, gotStatus, got, status, want)
		}
	}
	const mine, other = `{"asset_id":" mine ","timestamp":1}`, `{"asset_id":"other","timestamp":1}`
	expect(h.track, mine, 200, "stored")
	expect(h.track, other, 403, "only for the asset mine")
	expect(h.batch, mine+"\n"+other, 200, `"accepted":0,"duplicates":1,"rejected":[{"index":1,"errors":{"asset_id":`)

	if err := reports.Stop(t.Context()); err != nil {
		t.Fatal(err)
	}
	expect(h.track, mine, 503, "send this again")
	expect(h.batch, mine, 503, "send this again")
}
