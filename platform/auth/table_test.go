package auth

import "testing"

func TestMatch(t *testing.T) {
	var table Table
	for prefix, realm := range map[string]Realm{
		"/api/v1/asset/track": M2M, "/api/v1/orgs/:org": Web, "/api/v1/orgs/:org/jobs": M2M, "/api/v1/orgs/open/jobs/": Public, "/q": Public,
	} {
		if _, err := table.Add(prefix, realm); err != nil {
			t.Fatal(err)
		}
	}
	for path, want := range map[string]Realm{
		"/api/v1/asset/track": M2M, "/api/v1/asset/track/batch": M2M, "/api/v1/asset/tracking": Web, "/api/v1/asset": Web,
		"/api/v1/orgs/acme/jobs/7": M2M, "/api/v1/orgs/acme/jobsx": Web, "/api/v1/orgs/open/jobs": Public, "/api/v1/orgs//jobs": Web,
		"/api/v1/orgs/acme%2Fjobs": Web, "//q/health": Web, "/": Web, "": Web,
	} {
		if got, _ := table.Match(path); got.Realm != want {
			t.Errorf("%q is %s, want %s", path, got.Realm, want)
		}
	}
	if _, err := table.Add("/api/v1/orgs/{slug}/jobs", Web); err == nil {
		t.Error("two realms were allowed on one prefix")
	}
}

func TestTheRootOpensNoOtherPath(t *testing.T) {
	var table Table
	if _, err := table.Add("/", Public); err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string]Realm{"/": Public, "/api": Web, "/api/v1/me/scopes": Web} {
		if got, _ := table.Match(path); got.Realm != want {
			t.Errorf("%q is %s, want %s", path, got.Realm, want)
		}
	}
}
