package harness

import (
	"context"
	"fmt"
	"net/http"
	"os"

	"github.com/labstack/echo/v4"

	"modulith/platform/apptest/process"
	"modulith/platform/config"
)

// Routes sets up a baseline: a server that the product is compared with. cfg names its own folder and database.
type Routes func(ctx context.Context, e *echo.Echo, cfg config.Config) error

var baselines = map[string]Routes{}

// RegisterBaseline adds a baseline. Call it from init.
func RegisterBaseline(name string, routes Routes) { baselines[name] = routes }

// Baseline starts the named baseline and lets measure use it. Like the product it is a separate process: this program, run again.
func (b *Bench) Baseline(ctx context.Context, name string, engine Engine, measure func(*process.Server) (Sample, error)) (Sample, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	return b.withServer(ctx, engine, process.Program{Path: self}, []string{"-baseline", name}, measure)
}

// ServeBaseline is the other end of Baseline. It serves until ctx ends.
func ServeBaseline(ctx context.Context, name string) error {
	routes, known := baselines[name]
	if !known {
		return fmt.Errorf("no baseline is called %q", name)
	}
	env, err := config.Load(".env")
	if err != nil {
		return err
	}
	cfg, err := config.New(env)
	if err != nil {
		return err
	}
	e := echo.New()
	e.GET("/q/health/ready", func(c echo.Context) error { return c.NoContent(http.StatusOK) })
	if err := routes(ctx, e, cfg); err != nil {
		return err
	}
	context.AfterFunc(ctx, func() { _ = e.Close() })
	return e.Start(cfg.HTTPAddr)
}
