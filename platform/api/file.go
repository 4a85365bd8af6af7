package api

import (
	"bufio"
	"context"
	"io"
	"mime"
	"net/http"
	"slices"
	"strings"
	"unicode"

	"github.com/danielgtaylor/huma/v2"
	"github.com/labstack/echo/v4"
)

// The media types of spreadsheets.
const (
	MediaCSV  = "text/csv"
	MediaXLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
)

var mediaByFormat = map[string]string{
	"csv": MediaCSV + "; charset=utf-8", "xlsx": MediaXLSX, "gpx": "application/gpx+xml", "geojson": "application/geo+json",
	"ndjson": "application/x-ndjson", "zip": "application/zip",
}

// File is a download that is written as it is sent.
type File struct {
	// Name has no extension.
	Name  string
	Write func(io.Writer) error
}

// Send answers with the file. A failure early on is an ordinary error; a later one drops the connection,
// so that a short file is never taken for a whole one.
func (f File) Send(c echo.Context, format string) error {
	name := strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || r == '-' {
			return r
		}
		return '_'
	}, f.Name)
	header := c.Response().Header()
	header.Set(echo.HeaderContentType, mediaByFormat[format])
	header.Set(echo.HeaderContentDisposition, mime.FormatMediaType("attachment", map[string]string{"filename": name + "." + format}))
	// The buffer's type is hidden, or a library that buffers would adopt it and flush it before a failure is known.
	out := bufio.NewWriterSize(c.Response(), 32<<10)
	if err := f.Write(struct{ io.Writer }{out}); err != nil {
		return err
	}
	return out.Flush()
}

// FileFormat checks a format parameter.
func FileFormat(given string, formats ...string) (string, error) {
	if given = strings.ToLower(given); !slices.Contains(formats, given) {
		return "", Invalid("format", "must be one of %s", strings.Join(formats, ", "))
	}
	return given, nil
}

type exchangeKey struct{}

// HandleWithFiles is Handle for a list that ?format= turns into a download. Both take the same input.
func HandleWithFiles[I, O any](r *Router, op Op, list func(context.Context, *I) (*O, error),
	file func(ctx context.Context, in *I, format string) (File, error), formats ...string,
) {
	op.Streaming = true
	op, operation := r.describe(op)
	all := append([]string{"json"}, formats...)
	parameter := &huma.Param{Name: "format", In: "query", Description: "Any but json gives the whole list as a file", Schema: &huma.Schema{Type: huma.TypeString}}
	for _, format := range all {
		parameter.Schema.Enum = append(parameter.Schema.Enum, format)
	}
	operation.Parameters = append(operation.Parameters, parameter)

	// The typed handler reads the input either way. For a file it leaves the answer to the wrapper below.
	type download struct {
		format string
		file   *File
	}
	register(r, op, operation, func(ctx context.Context, in *I) (*O, error) {
		wanted, isDownload := ctx.Value(exchangeKey{}).(*download)
		if !isDownload {
			return list(ctx, in)
		}
		f, err := file(ctx, in, wanted.format)
		if err == nil {
			wanted.file = &f
		}
		return nil, err
	})
	route := &r.routes[len(r.routes)-1]
	typed := route.Handler
	route.Handler = func(c echo.Context) (err error) {
		wanted := download{format: c.QueryParam("format")}
		if wanted.format == "" || strings.EqualFold(wanted.format, "json") {
			return typed(c)
		}
		if wanted.format, err = FileFormat(wanted.format, all...); err != nil {
			return err
		}
		c.SetRequest(c.Request().WithContext(context.WithValue(c.Request().Context(), exchangeKey{}, &wanted)))
		response := c.Response()
		c.SetResponse(echo.NewResponse(unlessDownload{response, &wanted.file}, c.Echo()))
		err = typed(c)
		if c.SetResponse(response); err != nil || wanted.file == nil {
			return err
		}
		return wanted.file.Send(c, wanted.format)
	}
}

// unlessDownload passes an error on, and swallows the empty success that stands in for a file.
type unlessDownload struct {
	http.ResponseWriter
	file **File
}

func (w unlessDownload) WriteHeader(status int) {
	if *w.file == nil {
		w.ResponseWriter.WriteHeader(status)
	}
}
