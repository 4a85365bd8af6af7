package server

import (
	"net/http"
	"net/url"
	"strings"

	"modulith/platform/api"
	"modulith/platform/auth"
	"modulith/platform/security"
	"modulith/platform/tenant"
)

// RouteInfo describes a mounted route.
type RouteInfo struct {
	Method string         `json:"method"`
	Path   string         `json:"path"`
	Realm  auth.Realm     `json:"realm"`
	Scope  security.Scope `json:"scope"`
	Module string         `json:"module"`
}

// InOrg reports whether the route is one of an organization's.
func (r RouteInfo) InOrg() bool { return strings.Contains(r.Path, "{org}") }

// Need returns what the route asks of a caller, apart from what the path names.
func (r RouteInfo) Need() tenant.Need {
	return tenant.Need{Realm: r.Realm, Scope: r.Scope, Module: r.Module, InOrg: r.InOrg()}
}

// Routes lists every route, by path.
func (s *Server) Routes() []RouteInfo { return s.routes }

// Match returns the prefix that decides the realm of a request's escaped path.
func (s *Server) Match(path string) (auth.Entry, bool) { return s.table.Match(path) }

// RoutesAt lists the routes that serve an escaped path, one for each method.
func (s *Server) RoutesAt(path string) []RouteInfo {
	var found []RouteInfo
	for _, route := range s.routes {
		c := s.echo.NewContext(&http.Request{URL: &url.URL{}}, nil)
		s.echo.Router().Find(route.Method, path, c)
		if c.Path() == api.EchoPath(route.Path) && decodeParameters(c) == nil {
			found = append(found, route)
		}
	}
	return found
}
