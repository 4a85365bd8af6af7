package asset_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"modulith/platform/apptest"
)

func TestATenantSeesOnlyItsOwn(t *testing.T) {
	f := start(t)
	rival := f.Org("rival")
	f.send("%s", fix("shared", 1, 11)).Expect(200)
	f.send(`{"asset_id":"secret","timestamp":1,"sensors":{"odometer":5}}`).Expect(200)
	f.Post(track, rival.Machine, fix("shared", 2, 22)).Expect(200)

	assets := rival.Path + "/assets"
	for range 2 {
		f.Run(t, []req{
			{Path: assets, Token: rival.Owner, Status: 200, Want: []string{`"latitude":22`}, Unwanted: []string{"secret"}},
			{Path: assets + "/shared/positions", Token: rival.Owner, Status: 200, Want: []string{`"latitude":22`}, Unwanted: []string{`"latitude":11`}},
			{Path: assets + "/secret", Token: rival.Owner, Status: 404},
			{Path: assets + "/secret/positions", Token: rival.Owner, Status: 404},
			{Path: assets + "/secret/reports", Token: rival.Owner, Status: 404},
			{Path: assets + "/secret/metrics/vehicle.odometer", Token: rival.Owner, Status: 404},
			{Name: "a stranger", Path: assets, Token: f.org.Owner, Status: 403},
			{Name: "a tracker", Path: assets, Token: rival.Machine, Status: 401},
		})
		f.Restart(nil)
	}

	ids := []string{"shared", "secret", "unknown", "", "bad\x00"}
	ours, err := f.telemetry.Latest(f.Within(f.org), ids)
	apptest.Check(t, err)
	theirs, err := f.telemetry.Latest(f.Within(rival), ids)
	apptest.Check(t, err)
	km, _ := ours["secret"].Metrics["vehicle.odometer"].Number()
	if len(ours) != 2 || ours["shared"].Position.Latitude != 11 || km != 5 || len(theirs) != 1 || theirs["shared"].Position.Latitude != 22 {
		t.Errorf("latest states: ours %+v, theirs %+v", ours, theirs)
	}
	if states, err := f.telemetry.Latest(t.Context(), ids); err == nil {
		t.Errorf("with no organization: %+v, want an error", states)
	}
}

func TestLinkedClientsAreOneFleet(t *testing.T) {
	f := start(t)
	f.Post(batch, f.org.Machine, fix("A", 1, 1)+"\n"+fix("A", 3, 3)).Expect(200, `"accepted":2`)
	f.Post(batch, f.Provider.Machine("gateway"), strings.Join([]string{fix("A", 2, 2), fix("A", 3, 3), fix("A", 4, 4), fix("B", 1, 1)}, "\n")).
		Expect(200, `"accepted":4`)
	f.read("").Expect(200, `"latitude":3`).Without(`"B"`)

	apptest.Check(t, f.Tenants.LinkClient(t.Context(), f.org.Organization, "gateway"))
	f.read("/A").Expect(200, `"latitude":4`)
	reports, _ := f.readAll("/A/reports?limit=1")
	if want := []string{fix("A", 1, 1), fix("A", 2, 2), fix("A", 3, 3), fix("A", 4, 4)}; !slices.Equal(reports, want) {
		t.Errorf("reports %s, want %s", reports, want)
	}
	if assets, _ := f.readAll("?limit=1"); len(assets) != 2 {
		t.Errorf("assets %s, want A and B", assets)
	}
}

func TestPaging(t *testing.T) {
	f := start(t)
	// Two reports at each of 12 instants, half of them on either side of a restart. Metrics run backwards in time.
	for half := range 2 {
		var lines []string
		for i := range 12 {
			lines = append(lines, fix(string("aBcDeFgHiJkL"[i])+fmt.Sprint(half), 1, 1), fmt.Sprintf(
				`{"asset_id":"A","timestamp":%d,"gps":{"latitude":%d,"longitude":1},"metrics":{"items":[{"k":"fuel.level","v":%d,"ts":%d}]}}`,
				100+i, half, i, 111-i))
		}
		f.Restart(nil)
		f.Post(batch, f.org.Machine, strings.Join(lines, "\n")).Expect(200, `"accepted":24`)
	}
	const between = "from=102&to=1970-01-01T03:01:48+03:00"
	for path, want := range map[string]int{
		"?": 25, "/A/reports?": 24, "/A/positions?": 12, "/A/metrics/fuel.level?": 12,
		"/A/reports?" + between: 12, "/A/positions?" + between: 6, "/A/metrics/fuel.level?" + between: 6,
	} {
		whole, _ := f.readAll(path)
		for _, limit := range []int{1, 3, 5} {
			paged, pages := f.readAll(fmt.Sprint(path, "&limit=", limit))
			if len(whole) != want || !slices.Equal(paged, whole) || pages != (want+limit-1)/limit {
				t.Errorf("%s: %d items, and %d in %d pages of %d; want the same %d", path, len(whole), len(paged), pages, limit, want)
			}
		}
	}
	f.read("?limit=3").Expect(200, `"assetId":"B1"`).Without(`"a0"`)
	f.read("/A/metrics/fuel.level?limit=1").Expect(200, `"items":[{"timestamp":"1970-01-01T00:01:40Z","value":11}]`)
	f.read("/A/metrics/warp.factor").Expect(200, `{"items":[],"nextCursor":null}`)
	f.read("/A/positions?from=5&to=5").Expect(200, `{"items":[],"nextCursor":null}`)

	for path, field := range map[string]string{
		"?limit=0": "limit", "?limit=10001": "limit", "?limit=x": "limit", "?cursor=aAA": "cursor", "/A/reports?cursor=junk": "cursor",
		"/A/reports?cursor=kf________39_________fw": "cursor", "/A/positions?cursor=" + f.read("?limit=1").Field("nextCursor"): "cursor",
		"/A/positions?from=2024-05-04T09:15:00": "from", "/A/reports?to=soon": "to", "/A/metrics/fuel.level?from=9&to=8": "to",
	} {
		f.read(path).Expect(400, `"`+field+`":`)
	}
}

func TestAPageOfBigReportsEndsEarly(t *testing.T) {
	f := start(t)
	var lines []string
	for i := range 34 {
		lines = append(lines, padded(int64(i), 256<<10))
	}
	f.Post(batch, f.org.Machine, strings.Join(lines, "\n")).Expect(200, `"accepted":34`)
	f.Restart(nil)
	if reports, pages := f.readAll("/big/reports?limit=100"); pages != 2 || !slices.Equal(reports, lines) {
		t.Errorf("%d reports in %d pages, want 34 as sent in 2", len(reports), pages)
	}
}
