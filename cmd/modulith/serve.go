package main

import (
	"context"

	"modulith/cmd/modulith/internal/demo"
	"modulith/platform/app"
)

type serveCommand struct{}

func (serveCommand) Run(ctx context.Context, sh *shell) error {
	return sh.with(ctx, func(a *app.App) error {
		if err := a.Start(ctx); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			a.Log.Info("shutting down")
			return nil
		case err := <-a.Server.Failed():
			return err
		}
	})
}

type demoCommand struct {
	DataDir string `default:"./demo-data" help:"The demo's own folder. It never touches MIOT_DATA_DIR or MIOT_DATABASE_URL."`
}

func (c demoCommand) Run(ctx context.Context, sh *shell) error {
	own := *sh
	own.env = demo.Env(sh.env, c.DataDir)
	var services demo.Services
	return own.with(ctx, func(a *app.App) error {
		if err := a.Start(ctx); err != nil {
			return err
		}
		if err := demo.Run(ctx, a, services, sh.stdout); ctx.Err() == nil {
			return err
		}
		return nil
	}, &services.Users, &services.Clients)
}
