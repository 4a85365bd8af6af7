package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"text/tabwriter"

	"modulith/platform/app"
	"modulith/platform/config"
)

type routesCommand struct {
	JSON bool `name:"json" help:"Print JSON."`
}

func (c routesCommand) Run(ctx context.Context, sh *shell) error {
	return sh.with(ctx, func(a *app.App) error {
		if c.JSON {
			encoder := json.NewEncoder(sh.stdout)
			encoder.SetIndent("", "  ")
			return encoder.Encode(a.Server.Routes())
		}
		table := tabwriter.NewWriter(sh.stdout, 0, 0, 2, ' ', 0)
		_, _ = fmt.Fprintln(table, "METHOD\tPATH\tREALM\tSCOPE\tMODULE") // Flush reports any failure
		for _, r := range a.Server.Routes() {
			_, _ = fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\n", r.Method, r.Path, r.Realm, cmp.Or(r.Scope, "-"), r.Module)
		}
		return table.Flush()
	})
}

type openAPICommand struct{}

func (openAPICommand) Run(ctx context.Context, sh *shell) (err error) {
	dir, err := os.MkdirTemp("", "modulith-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	own := *sh
	own.env = config.Env{"MIOT_DATA_DIR": dir}
	return own.with(ctx, func(a *app.App) error {
		document, err := a.Server.OpenAPI()
		if err != nil {
			return err
		}
		return sh.printf("%s\n", document)
	})
}
