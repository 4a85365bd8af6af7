package auth

import (
	"io"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"modulith/platform/api"
)

// The two headers give exactly one credential, under the scheme of its kind, or else a 400 or a 401.
func FuzzCredentialHeaders(f *testing.F) {
	for _, header := range []string{"", "Bearer eyJ.a.b", "bearer  tr_pat_a", "ApiKey tr_ak_a.b", "Bearer tr_ak_a", "Basic YTpi", "Bearer \u00a0"} {
		f.Add(header, "")
		f.Add(header, "tr_ak_a.b")
	}
	f.Fuzz(func(t *testing.T, authorization, key string) {
		header := http.Header{}
		for name, value := range map[string]string{"Authorization": authorization, "X-Api-Key": key} {
			if value != "" {
				header.Set(name, value)
			}
		}
		text, err := presented(header)
		if err != nil {
			if status := api.Answer(t.Context(), err).Status; status != 400 && status != 401 {
				t.Fatalf("refused with %d", status)
			}
			return
		}
		scheme, _, _ := strings.Cut(authorization, " ")
		asKey := key != "" || !strings.EqualFold(scheme, "Bearer")
		if len(header) != 1 || text == "" || text != strings.TrimSpace((authorization + key)[len(scheme):]) || asKey != strings.HasPrefix(text, APIKeyPrefix) {
			t.Fatalf("took %q", text)
		}
	})
}

// LiftKey leaves no key in the query, lifts nothing but keys, and keeps the rest of the body.
func FuzzLiftKey(f *testing.F) {
	f.Add("lat=1&token=tr_ak_a", "", "")
	f.Add("%74oken=tr_ak_a&x=%zz", "Basic dTp0cl9ha19h", `{"a":"&token=tr_ak_a"}`)
	f.Add("", "Basic dTo=", "lat=1&token=+tr_ak_a&lat=2")
	f.Fuzz(func(t *testing.T, query, authorization, body string) {
		request := &http.Request{
			URL: &url.URL{RawQuery: query}, Header: http.Header{"Authorization": {authorization}},
			Body: io.NopCloser(strings.NewReader(body)), ContentLength: int64(len(body)),
		}
		if LiftKey(request) != nil {
			return
		}
		if request.URL.Query().Has("token") || slices.ContainsFunc(request.Header["X-Api-Key"], func(key string) bool { return !strings.HasPrefix(key, APIKeyPrefix) }) {
			t.Fatalf("left %q with the headers %q", request.URL.RawQuery, request.Header)
		}
		left, err := io.ReadAll(request.Body)
		form, _ := url.ParseQuery(body) // a body that is no form must be left as it is
		form.Del("token")
		if err != nil || request.ContentLength != int64(len(left)) || string(left) != body && string(left) != form.Encode() {
			t.Fatalf("the body became %q, of length %d (%v)", left, request.ContentLength, err)
		}
	})
}

// Match agrees with regular expressions tried from the most specific, whatever the order of declaration.
func FuzzMatch(f *testing.F) {
	prefixes := []string{"/a/open/jobs", "/a/{org}/jobs", "/a/b", "/a/{org}", "/q", "/"}
	var patterns []*regexp.Regexp
	var forward, backward Table
	for i, prefix := range prefixes {
		patterns = append(patterns, regexp.MustCompile("^"+strings.ReplaceAll(prefix, "{org}", "[^/]+")+"(/|$)"))
		for table, declared := range map[*Table]string{&forward: prefix, &backward: prefixes[len(prefixes)-1-i]} {
			if _, err := table.Add(declared, Public); err != nil {
				f.Fatal(err)
			}
		}
	}
	for _, path := range []string{"", "a/open/jobs/7", "a/{org}/jobs", "a//jobs", "a/b%2Fjobs", "qq", "/q", "q/../a"} {
		f.Add(path)
	}
	f.Fuzz(func(t *testing.T, rest string) {
		path, want, realm := "/"+rest, "", Web
		if i := slices.IndexFunc(patterns, func(p *regexp.Regexp) bool { return p.MatchString(path) }); i >= 0 {
			want, realm = prefixes[i], Public
		}
		for _, table := range []Table{forward, backward} {
			if got, found := table.Match(path); got.Prefix != want || got.Realm != realm || found != (want != "") {
				t.Fatalf("%q matched %q (%s), want %q", path, got.Prefix, got.Realm, want)
			}
		}
	})
}
