package server

import (
	"context"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"net/http"
	"runtime/debug"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"modulith/platform/api"
	"modulith/platform/auth"
)

var noSniff, noStore = []string{"nosniff"}, []string{"no-store"}

// observe gives a request its id, turns its error or panic into an answer, and logs and counts it.
func (s *Server) observe(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		began, received := time.Now(), c.Request()
		request := &api.Request{ID: requestID(received), HTTP: received, TrustedProxies: s.Config.TrustedProxies, Closing: s.closing}
		// Echo routes on the request it was given; the copy shares that request's URL.
		c.SetRequest(received.WithContext(api.WithRequest(received.Context(), request)))
		header := c.Response().Header()
		header["X-Request-Id"], header["X-Content-Type-Options"] = []string{request.ID}, noSniff
		// Answers hold tenants' data and credentials. A handler whose answer may be kept says so.
		header["Cache-Control"] = noStore

		err := recovering(next, c)
		cutShort := err != nil && c.Response().Committed
		if err != nil {
			writeError(err, c)
		}
		took := time.Since(began)
		route := s.metrics.observe(received.Method, c.Path(), c.Response().Status, took)
		s.logRequest(c, request, route, took)
		if cutShort {
			// Dropping the connection keeps half an answer from looking like a whole one.
			panic(http.ErrAbortHandler)
		}
		return nil
	}
}

func recovering(next echo.HandlerFunc, c echo.Context) (err error) {
	defer func() {
		if cause := recover(); cause == http.ErrAbortHandler { //nolint:errorlint // a panic's value is compared as net/http does
			err = fmt.Errorf("the answer was cut short: %w", context.Canceled)
		} else if cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	return next(c)
}

func writeError(err error, c echo.Context) {
	answer := api.Answer(c.Request().Context(), err)
	if response := c.Response(); !response.Committed {
		for _, stale := range []string{"Content-Type", "Content-Length", "Content-Disposition", "Etag"} {
			response.Header().Del(stale)
		}
		response.Header()["Cache-Control"] = noStore
		maps.Copy(response.Header(), answer.GetHeaders())
		_ = c.JSON(answer.Status, answer) // it fails only when the caller has gone
	}
}

// logRequest never logs a query or a header, where credentials travel. Successes of devices and
// probes come by the thousand, and are logged at debug level only.
func (s *Server) logRequest(c echo.Context, request *api.Request, route RouteInfo, took time.Duration) {
	ctx, status, path := c.Request().Context(), c.Response().Status, request.HTTP.URL.Path
	level := slog.LevelInfo
	if status >= http.StatusInternalServerError {
		level = slog.LevelError
	} else if request.Cause == nil && (route.Realm.Ingests() || route.Realm == auth.Internal || route.Realm == auth.Public && strings.HasPrefix(path, "/q/")) {
		level = slog.LevelDebug
	}
	if !s.Log.Enabled(ctx, level) {
		return
	}
	attrs := []slog.Attr{
		slog.String("method", request.HTTP.Method), slog.String("path", path[:min(len(path), 256)]), slog.Int("status", status),
		slog.Float64("ms", float64(took.Microseconds())/1000), slog.String("client", request.ClientAddr().String()),
	}
	if request.Cause != nil {
		attrs = append(attrs, slog.String("code", request.Code))
		// An error meant for the caller may quote their input.
		if _, told := errors.AsType[*api.Error](request.Cause); !told || level == slog.LevelError {
			attrs = append(attrs, slog.String("error", request.Cause.Error()))
		}
	}
	s.Log.LogAttrs(ctx, level, "request", attrs...)
}

// requestID echoes the caller's id if it is fit for a log. Some devices send the same one forever, so it identifies nothing.
func requestID(request *http.Request) string {
	if sent := request.Header["X-Request-Id"]; len(sent) > 0 && sent[0] != "" && len(sent[0]) <= 128 &&
		!strings.ContainsFunc(sent[0], func(r rune) bool { return r < ' ' || r > '~' }) {
		return sent[0]
	}
	var random [8]byte
	binary.BigEndian.PutUint64(random[:], rand.Uint64())
	return hex.EncodeToString(random[:])
}
