package api

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humaecho"
	"github.com/labstack/echo/v4"
)

// Spec gathers the OpenAPI document while routes are registered.
type Spec struct {
	api         huma.API
	lastHandler echo.HandlerFunc
}

// NewSpec starts an empty document.
func NewSpec(version string) *Spec {
	cfg := huma.DefaultConfig("Modulith", version)
	cfg.OpenAPIPath, cfg.DocsPath, cfg.SchemasPath, cfg.CreateHooks = "", "", "", nil
	format := huma.Format{Marshal: marshal, Unmarshal: Unmarshal}
	cfg.Formats = map[string]huma.Format{echo.MIMEApplicationJSON: format, "json": format}
	cfg.OnAddOperation = []huma.AddOpFunc{completeParameters}
	cfg.Components.SecuritySchemes = map[string]*huma.SecurityScheme{}

	// huma mounts on a router that serves nothing. Its handlers are caught on the way in, so that the
	// only way to reach one is the guarded route that the server builds.
	spec, unserved := &Spec{}, echo.New()
	unserved.OnAddRouteHandler = func(_ string, _ echo.Route, handler echo.HandlerFunc, _ []echo.MiddlewareFunc) {
		spec.lastHandler = handler
	}
	spec.api = humaecho.NewV4(unserved, cfg)
	return spec
}

// Router returns a router for routes under prefix, listed under tag. scheme names the bearer token
// they take, and is empty for public routes.
func (s *Spec) Router(prefix, tag, scheme string) *Router {
	router := &Router{spec: s, prefix: prefix, tag: tag}
	if scheme != "" {
		s.api.OpenAPI().Components.SecuritySchemes[scheme] = &huma.SecurityScheme{Type: "http", Scheme: "bearer", BearerFormat: "JWT"}
		router.security = []map[string][]string{{scheme: {}}}
	}
	return router
}

// Document returns the OpenAPI 3.1 document as JSON.
func (s *Spec) Document() ([]byte, error) { return json.Marshal(s.api.OpenAPI()) }

func (s *Spec) media(contents []Content) map[string]*huma.MediaType {
	media := map[string]*huma.MediaType{}
	for _, content := range contents {
		schema := &huma.Schema{Type: huma.TypeString, Format: "binary"}
		if content.Type != nil {
			schema = s.api.OpenAPI().Components.Schemas.Schema(content.Type, true, "")
		}
		media[content.MediaType] = &huma.MediaType{Schema: schema}
	}
	return media
}

func compareParameters(a, b *huma.Param) int {
	return cmp.Or(cmp.Compare(a.In, b.In), cmp.Compare(a.Name, b.Name))
}

func marshal(w io.Writer, value any) error { return json.NewEncoder(w).Encode(value) }

// escapedNUL matches \u0000 unless its backslash is itself escaped.
var escapedNUL = regexp.MustCompile(`(^|[^\\])(\\\\)*\\u0000`)

// Unmarshal reads a JSON body. It skips a byte-order mark, and refuses text that PostgreSQL could not store.
func Unmarshal(data []byte, into any) error {
	data = bytes.TrimPrefix(data, []byte("\ufeff"))
	if !utf8.Valid(data) {
		return errors.New("is not UTF-8 text; send JSON as UTF-8")
	}
	if bytes.Contains(data, []byte(`\u0000`)) && escapedNUL.Match(data) {
		return errors.New("holds a NUL character")
	}
	return json.Unmarshal(data, into)
}

// huma makes its errors through package variables, so they are replaced once for the process.
func init() {
	huma.DefaultArrayNullable = false
	// Otherwise "role" would be validated and "Role", which encoding/json also takes, stored.
	huma.ValidateStrictCasing = true
	huma.NewError = func(status int, message string, causes ...error) huma.StatusError {
		return fromHuma(status, message, causes)
	}
	huma.NewErrorWithContext = func(ctx huma.Context, status int, message string, causes ...error) huma.StatusError {
		return Answer(ctx.Context(), fromHuma(status, message, causes))
	}
}

var missingProperty = regexp.MustCompile(`^expected required property (\S+) to be present$`)

func fromHuma(status int, message string, causes []error) *Error {
	if message == "cannot read request body" {
		return BodyError(errors.Join(causes...))
	}
	if status != http.StatusBadRequest && status != http.StatusUnprocessableEntity {
		return forStatus(status, message)
	}
	fields := map[string]string{}
	for _, cause := range causes {
		field, why := "body", cause.Error()
		if detail, ok := errors.AsType[*huma.ErrorDetail](cause); ok {
			field, why = cmp.Or(detail.Location, field), detail.Message
		}
		if match := missingProperty.FindStringSubmatch(why); match != nil {
			field, why = field+"."+match[1], "is required"
		} else if why == "unexpected property" {
			why = "is not a known field"
		}
		// "body.name" and "query.limit" are reported as "name" and "limit".
		if _, name, nested := strings.Cut(field, "."); nested {
			field = name
		}
		fields[field] = why
	}
	if len(fields) == 0 {
		fields["body"] = message
	}
	return InvalidFields(fields)
}
