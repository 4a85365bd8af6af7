package server

import (
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"modulith/platform/api"
)

// metrics counts requests by route pattern, never by path, so that no tenant or asset is named.
type metrics struct {
	durations *prometheus.HistogramVec
	routes    map[routeKey]RouteInfo
}

type routeKey struct{ method, echoPath string }

func newMetrics(registry *prometheus.Registry) metrics {
	return metrics{
		routes: map[routeKey]RouteInfo{},
		durations: promauto.With(registry).NewHistogramVec(prometheus.HistogramOpts{
			Name: "modulith_http_request_duration_seconds", Help: "Time to answer a request.",
			Buckets: []float64{.001, .005, .025, .1, .5, 2.5, 10},
		}, []string{"method", "route", "status"}),
	}
}

func (m metrics) add(route RouteInfo) {
	m.routes[routeKey{route.Method, api.EchoPath(route.Path)}] = route
}

// observe counts one request and returns its route.
func (m metrics) observe(method, echoPath string, status int, took time.Duration) RouteInfo {
	route, known := m.routes[routeKey{method, echoPath}]
	if !known {
		route = RouteInfo{Method: "other", Path: "unmatched"}
	}
	code := "200"
	if status != http.StatusOK {
		code = strconv.Itoa(status)
	}
	m.durations.WithLabelValues(route.Method, route.Path, code).Observe(took.Seconds())
	return route
}
