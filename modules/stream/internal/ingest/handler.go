// Package ingest serves the routes that cameras post to. Files go to the store as they arrive; the
// request is judged, and indexed, once all of it has been read.
package ingest

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"reflect"
	"strings"
	"unicode/utf8"

	"github.com/danielgtaylor/huma/v2"
	"github.com/labstack/echo/v4"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"modulith/modules/stream/internal/store"
	"modulith/platform/api"
	"modulith/platform/auth"
	"modulith/platform/clock"
	"modulith/platform/tenant"
)

// Handler takes frames and events.
type Handler struct {
	store   *store.Store
	now     clock.Clock
	running places
	// stored is public, so no label may name a tenant or a camera.
	stored *prometheus.CounterVec
}

// NewHandler registers its counter with registry.
func NewHandler(media *store.Store, now clock.Clock, registry *prometheus.Registry) *Handler {
	return &Handler{
		store: media, now: now,
		stored: promauto.With(registry).NewCounterVec(prometheus.CounterOpts{
			Name: "modulith_stream_stored_total", Help: "Camera frames and events stored, without repeats.",
		}, []string{"kind"}),
	}
}

func formOf[T any]() []api.Content {
	return []api.Content{{MediaType: echo.MIMEMultipartForm, Type: reflect.TypeFor[T]()}}
}

// file stands for a file part in the OpenAPI document.
type file struct{}

func (file) Schema(huma.Registry) *huma.Schema {
	return &huma.Schema{Type: huma.TypeString, Format: "binary"}
}

// uploading gives a handler its form and its upload, and clears up after it.
func (h *Handler) uploading(handle func(echo.Context, *form, *store.Upload) error) echo.HandlerFunc {
	return func(c echo.Context) error {
		client := tenant.From(c.Request().Context()).ClientKey
		if !h.running.take(client) {
			return api.Unavailable("too many uploads are running; send this again shortly")
		}
		defer h.running.free(client)
		// A client that is still sending would see a broken connection instead of the answer.
		defer func() { _, _ = io.Copy(io.Discard, c.Request().Body) }()
		f, err := openForm(c.Request())
		if err != nil {
			return err
		}
		defer f.close()
		upload := h.store.Begin()
		defer upload.Close(c.Request().Context())
		return handle(c, f, upload)
	}
}

// A device id is as long as an asset's may be.
const (
	maxDeviceID = 128
	maxLabel    = 256
)

// faults gathers what is wrong with a request's fields, so that one answer names them all.
type faults map[string]string

func (f faults) err() error {
	if len(f) == 0 {
		return nil
	}
	return api.InvalidFields(f)
}

// label returns text without its outer spaces.
func (f faults) label(field, text string, most int) string {
	text = strings.TrimSpace(text)
	if !utf8.ValidString(text) || strings.ContainsRune(text, 0) {
		f[field] = "must be UTF-8 text with no NUL"
	} else if utf8.RuneCountInString(text) > most {
		f[field] = fmt.Sprintf("must be at most %d characters", most)
	}
	return text
}

func (f faults) required(field, text string) string {
	if text == "" && f[field] == "" {
		f[field] = "is required"
	}
	return text
}

func checkSender(ctx context.Context, deviceID string) error {
	if own := auth.PrincipalFrom(ctx).AssetID; own != "" && own != deviceID {
		return api.Forbidden("this credential may send only for the camera %s", own)
	}
	return nil
}

func overLimit(field, format string, args ...any) error {
	err := api.Invalid(field, format, args...)
	err.Kind, err.Code, err.Status = "error", "PAYLOAD_TOO_LARGE", http.StatusRequestEntityTooLarge
	return err
}
