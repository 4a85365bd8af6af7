package api

import (
	"context"
	"net/http"
	"reflect"
	"regexp"
	"slices"
	"strconv"

	"github.com/danielgtaylor/huma/v2"
	"github.com/labstack/echo/v4"

	"modulith/platform/security"
)

// Op describes one route.
type Op struct {
	Method string
	// Path follows the group's prefix, with parameters as in "/trucks/{id}". It may be empty.
	Path string
	// Scope is what the caller must have. Only public routes go without.
	Scope   security.Scope
	Summary string
	// Status is the code of a success, if not 200 (204 for a typed handler with no body).
	Status int
	// MaxBody limits the body, in bytes as sent. The default is 1 MiB.
	MaxBody int64
	// Streaming swaps the limit on the whole exchange's time for one on each pause in it.
	Streaming bool

	// Query, Request and Response document a raw handler; a typed one documents itself.
	Query    map[string]string // name: description
	Request  []Content
	Response []Content
}

// Content documents one form of a body. A nil Type stands for plain bytes.
type Content struct {
	MediaType string
	Type      reflect.Type
}

// JSON documents a JSON body shaped like T.
func JSON[T any]() []Content {
	return []Content{{MediaType: echo.MIMEApplicationJSON, Type: reflect.TypeFor[T]()}}
}

// Bytes documents a body in any of the given media types.
func Bytes(mediaTypes ...string) []Content {
	contents := make([]Content, len(mediaTypes))
	for i, mediaType := range mediaTypes {
		contents[i].MediaType = mediaType
	}
	return contents
}

// Route is a registered handler. Its Path is complete. The server mounts it behind the guards of its group.
type Route struct {
	Op
	Handler echo.HandlerFunc
}

// Router registers the routes of one group.
type Router struct {
	spec     *Spec
	prefix   string
	tag      string
	security []map[string][]string
	routes   []Route
}

// Routes returns what has been registered.
func (r *Router) Routes() []Route { return r.routes }

// Handle registers a typed handler. I's fields are read from the path, query, headers and JSON body
// and validated by their tags (see huma); O's Body is the answer.
func Handle[I, O any](r *Router, op Op, handler func(context.Context, *I) (*O, error)) {
	op, operation := r.describe(op)
	register(r, op, operation, handler)
}

func register[I, O any](r *Router, op Op, operation *huma.Operation, handler func(context.Context, *I) (*O, error)) {
	huma.Register(r.spec.api, *operation, func(ctx context.Context, input *I) (*O, error) {
		output, err := handler(ctx, input)
		if err != nil {
			return nil, Answer(ctx, err)
		}
		return output, nil
	})
	typed := r.spec.lastHandler
	r.add(op, func(c echo.Context) error {
		// Many devices and `curl -d` mislabel JSON.
		c.Request().Header.Set(echo.HeaderContentType, echo.MIMEApplicationJSON)
		return typed(c)
	})
}

// ByID is the input, or part of the input, of a route with a numeric {id}.
type ByID struct {
	ID int64 `path:"id"`
}

// Body is the input or output of a typed handler that has a JSON body and nothing else.
type Body[T any] struct{ Body T }

// Reply wraps a result, so that a typed handler can end with `return api.Reply(store.Find(ctx, id))`.
func Reply[T any](body T, err error) (*Body[T], error) { return &Body[T]{Body: body}, err }

// Raw registers a handler that reads and writes the exchange itself: hot paths, uploads and streams.
func (r *Router) Raw(op Op, handler echo.HandlerFunc) {
	op, operation := r.describe(op)
	for name, description := range op.Query {
		operation.Parameters = append(operation.Parameters,
			&huma.Param{Name: name, In: "query", Description: description, Schema: &huma.Schema{Type: huma.TypeString}})
	}
	if len(op.Request) > 0 {
		operation.RequestBody = &huma.RequestBody{Required: true, Content: r.spec.media(op.Request)}
	}
	status := max(op.Status, http.StatusOK)
	operation.Responses = map[string]*huma.Response{
		strconv.Itoa(status): {Description: http.StatusText(status), Content: r.spec.media(op.Response)},
		"default":            {Description: "Error", Content: r.spec.media(JSON[Error]())},
	}
	r.spec.api.OpenAPI().AddOperation(operation)
	r.add(op, handler)
}

func (r *Router) describe(op Op) (Op, *huma.Operation) {
	op.Path = r.prefix + op.Path
	if op.MaxBody == 0 {
		op.MaxBody = 1 << 20
	}
	operation := &huma.Operation{
		OperationID: huma.GenerateOperationID(op.Method, op.Path, struct{}{}),
		Method:      op.Method, Path: op.Path, Summary: op.Summary, Tags: []string{r.tag}, Security: r.security,
		DefaultStatus: op.Status, MaxBodyBytes: op.MaxBody,
		BodyReadTimeout: -1, // the server's own limits apply
	}
	if op.Scope != "" {
		operation.Description = "Scope: `" + string(op.Scope) + "`."
	}
	return op, operation
}

func (r *Router) add(op Op, handler echo.HandlerFunc) {
	r.routes = append(r.routes, Route{Op: op, Handler: handler})
}

var pathParameter = regexp.MustCompile(`\{(\w+)\}`)

// EchoPath writes a path's parameters in Echo's notation.
func EchoPath(path string) string { return pathParameter.ReplaceAllString(path, ":$1") }

// completeParameters documents the path parameters that a handler leaves to the guards, such as {org}.
func completeParameters(_ *huma.OpenAPI, op *huma.Operation) {
	for _, match := range pathParameter.FindAllStringSubmatch(op.Path, -1) {
		if !slices.ContainsFunc(op.Parameters, func(p *huma.Param) bool { return p.In == "path" && p.Name == match[1] }) {
			op.Parameters = append(op.Parameters,
				&huma.Param{Name: match[1], In: "path", Required: true, Schema: &huma.Schema{Type: huma.TypeString}})
		}
	}
	slices.SortStableFunc(op.Parameters, compareParameters)
}
