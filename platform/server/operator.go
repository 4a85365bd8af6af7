package server

import (
	"net/http"
	"slices"
	"sync"

	"github.com/labstack/echo/v4"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"modulith/platform/api"
	"modulith/platform/auth"
	"modulith/platform/health"
)

// operatorGroup serves health, metrics and the API's description.
func (s *Server) operatorGroup() auth.Group {
	return auth.Group{Prefix: "/q", Realm: auth.Public, Routes: func(r *api.Router) {
		probe := func(path, summary string, checks []health.Check) {
			r.Raw(api.Op{Method: http.MethodGet, Path: path, Summary: summary, Response: api.JSON[health.Summary]()}, func(c echo.Context) error {
				result := health.Run(c.Request().Context(), s.Log, checks)
				if result.Status == health.Down {
					c.Response().Header().Set("Retry-After", "5")
					return c.JSON(http.StatusServiceUnavailable, result)
				}
				return c.JSON(http.StatusOK, result)
			})
		}
		probe("/health", "Run every health check", s.Checks)
		probe("/health/ready", "Tell whether the server can take requests", slices.DeleteFunc(slices.Clone(s.Checks), func(c health.Check) bool { return c.Bridged }))
		probe("/health/live", "Tell whether the process is running", nil)

		r.Raw(api.Op{Method: http.MethodGet, Path: "/metrics", Summary: "Prometheus metrics", Response: api.Bytes(echo.MIMETextPlain)},
			echo.WrapHandler(promhttp.HandlerFor(s.Registry, promhttp.HandlerOpts{})))

		document := sync.OnceValues(s.OpenAPI)
		r.Raw(api.Op{Method: http.MethodGet, Path: "/openapi", Summary: "This document", Response: api.Bytes(echo.MIMEApplicationJSON)},
			func(c echo.Context) error {
				body, err := document()
				if err != nil {
					return err
				}
				return c.JSONBlob(http.StatusOK, body)
			})
	}}
}

// OpenAPI returns the description of every route, as JSON.
func (s *Server) OpenAPI() ([]byte, error) { return s.spec.Document() }
