package gateway

import (
	"context"
	"fmt"
	"io"
	"mime"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"github.com/labstack/echo/v4"

	"modulith/platform/api"
)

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
