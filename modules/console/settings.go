package console

import (
	"context"
	"net/http"
	"net/url"
	"regexp"
	"strings"

	"modulith/platform/api"
	"modulith/platform/auth"
	"modulith/platform/config"
)

const (
	defaultTiles       = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
	defaultAttribution = "© OpenStreetMap contributors"
)

type settings struct {
	publicURL string
	tiles     *tileLayer
	// outside is nil with the built-in issuer.
	outside                *auth.Provider
	clientID, clientSecret string
	scopes                 []string
}

// tileLayer is the street map, which a browser fetches only once its user has picked it.
type tileLayer struct {
	URL         string `json:"url" doc:"With {z}, {x} and {y}"`
	Attribution string `json:"attribution" doc:"Plain text"`

	origin string
}

func readSettings(env config.Env, cfg config.Config, realms auth.Settings) (settings, error) {
	r := env.Reader()
	s := settings{
		publicURL: strings.TrimSuffix(cfg.PublicURL, "/"), tiles: readTiles(r), outside: realms.Outside,
		clientID:     r.String("MIOT_CONSOLE_CLIENT_ID", ""),
		clientSecret: r.Secret("MIOT_CONSOLE_CLIENT_SECRET"),
		scopes:       strings.Fields(r.String("MIOT_CONSOLE_SCOPES", "openid profile email offline_access")),
	}
	if s.clientID != "" && s.outside == nil {
		r.Fail("MIOT_CONSOLE_CLIENT_ID", "is a client of an outside issuer, so AUTH0_ISSUER must be set too")
	}
	return s, r.Err()
}

// plainOrigin is what can be written into a content security policy as it is.
var plainOrigin = regexp.MustCompile(`^https?://(\*\.)?[A-Za-z0-9.-]+(:\d+)?$`)

func readTiles(r *config.Reader) *tileLayer {
	const name, credit = "MIOT_CONSOLE_TILE_URL", "MIOT_CONSOLE_TILE_ATTRIBUTION"
	layer := &tileLayer{URL: r.String(name, defaultTiles), Attribution: r.String(credit, "")}
	if strings.EqualFold(layer.URL, "off") {
		return nil
	}
	address, err := url.Parse(strings.Replace(layer.URL, "://{s}.", "://*.", 1))
	if err == nil {
		layer.origin = address.Scheme + "://" + address.Host
	}
	rest := strings.NewReplacer("{z}", "", "{x}", "", "{y}", "", "{s}", "", "{r}", "").Replace(layer.URL)
	complete := strings.Contains(layer.URL, "{z}") && strings.Contains(layer.URL, "{x}") && strings.Contains(layer.URL, "{y}")
	switch {
	case !plainOrigin.MatchString(layer.origin) || !complete || strings.Contains(rest, "{"):
		r.Fail(name, "must be off, or an address such as https://tiles.example.com/{z}/{x}/{y}.png")
	case layer.Attribution == "" && layer.URL == defaultTiles:
		layer.Attribution = defaultAttribution
	case layer.Attribution == "":
		r.Fail(credit, "must say whom to credit for the tiles of %s", name)
	}
	return layer
}

// contentPolicy allows nothing inline, and nothing from elsewhere but the street map's images.
func (s settings) contentPolicy() string {
	images := "img-src 'self' data:"
	if s.tiles != nil {
		images += " " + s.tiles.origin
	}
	return "default-src 'none'; script-src 'self'; style-src 'self'; font-src 'self'; connect-src 'self'; media-src 'self'; " +
		images + "; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
}

// consoleSetup is what the pages must know before anyone has signed in.
type consoleSetup struct {
	SignIn    string     `json:"signIn" enum:"password,oidc,none" doc:"none: an outside issuer is set, but no client of it for the console"`
	PublicURL string     `json:"publicUrl"`
	Tiles     *tileLayer `json:"tiles,omitempty"`
}

func (s settings) routes(r *api.Router) {
	setup := consoleSetup{SignIn: "none", PublicURL: s.publicURL, Tiles: s.tiles}
	if s.outside == nil {
		setup.SignIn = "password"
	} else if s.clientID != "" {
		setup.SignIn = "oidc"
	}
	api.Handle(r, api.Op{Method: http.MethodGet, Summary: "Tell the console how to sign in and where street tiles are"},
		func(context.Context, *struct{}) (*api.Body[consoleSetup], error) { return api.Reply(setup, nil) })
}
