package server

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"
	"unicode/utf8"

	"github.com/labstack/echo/v4"

	"modulith/platform/api"
	"modulith/platform/auth"
	"modulith/platform/tenant"
)

// guard puts authentication, the tenant filter and the limits before a handler. The realm is bound to
// the route itself, so no spelling of a path can reach the handler under another one.
func (s *Server) guard(info RouteInfo, route api.Route) echo.HandlerFunc {
	need := info.Need("")
	s.metrics.add(info)
	return func(c echo.Context) error {
		if err := decodeParameters(c); err != nil {
			return err
		}
		request := c.Request()
		if info.Realm != auth.Public {
			ctx := request.Context()
			principal, err := s.Authenticator.Authenticate(request, info.Realm)
			if err != nil {
				return err
			}
			need := need
			need.Slug, need.Asset = c.Param("org"), cmp.Or(c.Param("assetId"), c.Param("deviceId"))
			admitted, err := s.Tenants.Admit(ctx, principal, need)
			if err != nil {
				return err
			}
			request = request.WithContext(tenant.With(auth.WithPrincipal(ctx, principal), admitted))
			c.SetRequest(request)
		}
		if request.ContentLength > route.MaxBody {
			return &http.MaxBytesError{Limit: route.MaxBody}
		}
		if request.ContentLength < 0 {
			request.Body = http.MaxBytesReader(c.Response().Writer, request.Body, route.MaxBody)
		}
		if route.Streaming {
			limitPauses(c)
		}
		return route.Handler(c)
	}
}

// checkTarget refuses text that no handler could store, and makes Echo route on the escaped path,
// so that %2F is part of a segment and never a separator.
func checkTarget(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		target := c.Request().URL
		if !isText(target.Path) {
			return api.Invalid("path", "must be UTF-8 text with no NUL")
		}
		if target.RawQuery != "" {
			if query, err := url.QueryUnescape(target.RawQuery); err != nil || !isText(query) {
				return api.Invalid("query", "must be percent-encoded UTF-8 text with no NUL")
			}
		}
		if target.RawPath == "" {
			target.RawPath = target.EscapedPath()
		}
		return next(c)
	}
}

func decodeParameters(c echo.Context) error {
	values := c.ParamValues()
	for i, raw := range values {
		value, err := url.PathUnescape(raw)
		// Echo lets a route's last parameter swallow further segments.
		if err != nil || raw == "" || strings.Contains(raw, "/") {
			return echo.ErrNotFound
		}
		values[i] = value
	}
	return nil
}

func isText(s string) bool { return utf8.ValidString(s) && !strings.ContainsRune(s, 0) }
