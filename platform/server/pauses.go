package server

import (
	"io"
	"net/http"
	"time"

	"github.com/labstack/echo/v4"
)

// minBytesPerSecond is the least that an upload must average. Any mobile link does more, and without
// a floor a byte now and then would hold a request's place for ever.
const minBytesPerSecond = 500

// limitPauses lets an upload or a download take as long as it keeps moving.
func limitPauses(c echo.Context) {
	control := http.NewResponseController(c.Response().Writer)
	if request := c.Request(); request.ContentLength != 0 {
		request.Body = &pacedBody{ReadCloser: request.Body, control: control, patience: exchangeTimeout}
	}
	c.Response().Writer = &pacedWriter{ResponseWriter: c.Response().Writer, control: control}
}

type pacedBody struct {
	io.ReadCloser
	control *http.ResponseController
	// patience is spent by waiting for the sender, and earned back by what arrives.
	patience time.Duration
	ended    bool
}

func (b *pacedBody) Read(p []byte) (int, error) {
	began := time.Now()
	// After the body's end, a read deadline would only cancel the request's context.
	if !b.ended {
		_ = b.control.SetReadDeadline(began.Add(b.patience))
	}
	n, err := b.ReadCloser.Read(p)
	b.ended = err != nil
	b.patience = min(b.patience-time.Since(began)+time.Duration(n)*time.Second/minBytesPerSecond, exchangeTimeout)
	return n, err
}

type pacedWriter struct {
	http.ResponseWriter
	control *http.ResponseController
}

func (w *pacedWriter) extend() { _ = w.control.SetWriteDeadline(time.Now().Add(exchangeTimeout)) }

func (w *pacedWriter) WriteHeader(status int) {
	w.extend()
	w.ResponseWriter.WriteHeader(status)
}

func (w *pacedWriter) Write(p []byte) (int, error) {
	w.extend()
	return w.ResponseWriter.Write(p)
}

// Unwrap lets http.ResponseController reach the connection.
func (w *pacedWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
