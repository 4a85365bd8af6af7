package app

import (
	"context"
	"io"
	"log/slog"
	"os"

	"golang.org/x/term"

	"modulith/platform/api"
	"modulith/platform/config"
)

// newLogger writes text to a terminal and JSON anywhere else, unless MIOT_LOG_FORMAT says which.
func newLogger(cfg config.Config, out io.Writer) *slog.Logger {
	options := &slog.HandlerOptions{Level: cfg.LogLevel}
	file, isFile := out.(*os.File)
	if cfg.LogFormat == "text" || cfg.LogFormat == "auto" && isFile && term.IsTerminal(int(file.Fd())) {
		return slog.New(withRequestID{slog.NewTextHandler(out, options)})
	}
	return slog.New(withRequestID{slog.NewJSONHandler(out, options)})
}

// withRequestID adds the request's id to every line logged under its context.
type withRequestID struct{ slog.Handler }

func (h withRequestID) Handle(ctx context.Context, record slog.Record) error {
	if request := api.RequestFrom(ctx); request != nil {
		record.AddAttrs(slog.String("requestId", request.ID))
	}
	return h.Handler.Handle(ctx, record)
}

func (h withRequestID) WithAttrs(attrs []slog.Attr) slog.Handler {
	return withRequestID{h.Handler.WithAttrs(attrs)}
}

func (h withRequestID) WithGroup(name string) slog.Handler {
	return withRequestID{h.Handler.WithGroup(name)}
}
