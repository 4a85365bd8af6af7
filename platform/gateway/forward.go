package gateway

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"mime"
	"net"
	"net/http"
	"net/http/httputil"
	"strings"
	"sync/atomic"
	"time"

	"github.com/labstack/echo/v4"

	"modulith/platform/api"
	"modulith/platform/auth"
	"modulith/platform/clock"
	"modulith/platform/tenant"
)

// RefusedHeader marks a 401 that is about the gateway's token and not the caller's.
const RefusedHeader = "X-Internal-Refused"

// Forwarder streams requests on to the processes that serve their modules.
type Forwarder struct {
	Settings
	now       clock.Clock
	transport *http.Transport
}

// NewForwarder returns a Forwarder. Close it to release its connections.
func NewForwarder(settings Settings, now clock.Clock) *Forwarder {
	return &Forwarder{settings, now, &http.Transport{
		DialContext: (&net.Dialer{Timeout: 5 * time.Second}).DialContext, TLSHandshakeTimeout: 5 * time.Second,
		MaxIdleConnsPerHost: 256, IdleConnTimeout: time.Minute, DisableCompression: true,
	}}
}

// Close releases idle connections.
func (f *Forwarder) Close() { f.transport.CloseIdleConnections() }

// Handler takes the place of a module's handler, behind the route's usual guards. A public route has no caller, and goes to
// its own path. Credentials stay behind, unless the module is the issuer and the request is a sign-in that it must see.
func (f *Forwarder) Handler(module string, issuer bool) echo.HandlerFunc {
	return func(c echo.Context) (failure error) {
		ctx := c.Request().Context()
		request, caller := api.RequestFrom(ctx), auth.PrincipalFrom(ctx)
		target, token := f.Remotes[module], ""
		if caller != nil {
			if token, failure = f.mint(module, request.ID, caller, tenant.From(ctx), f.now()); failure != nil {
				return failure
			}
			target = target.JoinPath(Prefix(module))
		}
		body := &watchedBody{ReadCloser: c.Request().Body}
		c.Request().Body = body
		proxy := &httputil.ReverseProxy{
			Transport: f.transport, ErrorLog: log.New(io.Discard, "", 0),
			Rewrite: func(r *httputil.ProxyRequest) {
				r.SetURL(target)
				r.Out.Host = r.In.Host
				r.Out.Header.Set("X-Request-Id", request.ID)
				r.Out.Header.Set("X-Forwarded-For", request.ClientAddr().String())
				if caller != nil || !issuer {
					for _, name := range []string{"Authorization", "X-Api-Key", "Cookie"} {
						r.Out.Header.Del(name)
					}
				}
				if caller != nil {
					r.Out.Header.Set("Authorization", "Bearer "+token)
				}
			},
			ModifyResponse: func(answer *http.Response) error { return adopt(ctx, answer, c.Response().Header()) },
			ErrorHandler: func(_ http.ResponseWriter, _ *http.Request, err error) {
				if cause := body.failure.Load(); cause != nil {
					failure = api.BodyError(*cause)
				} else if failure = ctx.Err(); failure == nil {
					failure = fmt.Errorf("%w (%w)", api.Unavailable("the %s module is not available; try again shortly", module), err)
				}
			},
		}
		proxy.ServeHTTP(c.Response(), c.Request())
		return failure
	}
}

// watchedBody remembers a failure of the sender's, so that it is not blamed on the other process.
type watchedBody struct {
	io.ReadCloser
	failure atomic.Pointer[error]
}

func (b *watchedBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		b.failure.Store(&err)
	}
	return n, err
}

// adopt makes an answer look like the gateway's own.
func adopt(ctx context.Context, answer *http.Response, own http.Header) error {
	if why := answer.Header.Get(RefusedHeader); why != "" {
		return fmt.Errorf("it refused the gateway: %s", why)
	}
	for name := range answer.Header {
		if strings.HasPrefix(name, "Access-Control-") {
			answer.Header.Del(name)
		} else if name != "Vary" {
			own.Del(name)
		}
	}
	kind, parameters, _ := mime.ParseMediaType(answer.Header.Get(echo.HeaderContentType))
	if kind == "text/event-stream" || kind == "multipart/x-mixed-replace" {
		stream := &endlessBody{ReadCloser: answer.Body}
		if boundary := parameters["boundary"]; boundary != "" {
			stream.closing.Reset("\r\n--" + boundary + "--\r\n")
		}
		answer.Body = stream
		go stream.watch(ctx, api.RequestFrom(ctx))
	}
	return nil
}

// endlessBody is an answer with no end of its own. Only the gateway can tell when its caller loses the right to it.
type endlessBody struct {
	io.ReadCloser
	ended atomic.Bool
	// closing is what the format needs to end cleanly.
	closing strings.Reader
}

func (b *endlessBody) watch(ctx context.Context, request *api.Request) {
	checks := time.NewTicker(time.Second)
	defer checks.Stop()
	for open := true; open; {
		select {
		case <-ctx.Done():
			return
		case <-request.Closing:
			open = false
		case <-checks.C:
			open = request.StillAllowed == nil || request.StillAllowed() == nil
		}
	}
	b.ended.Store(true)
	_ = b.Close() // ends the read that is waiting
}

func (b *endlessBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	if b.ended.Load() {
		return b.closing.Read(p)
	}
	return n, err
}
