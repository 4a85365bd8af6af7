package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"text/tabwriter"

	"modulith/platform/app"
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
