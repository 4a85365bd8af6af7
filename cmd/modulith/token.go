package main

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"modulith/platform/api"
	"modulith/platform/app"
	"modulith/platform/auth"
)

type tokenCommands struct {
	Explain explainCommand `cmd:"" help:"Show how the token on standard input fares on a path: the realm, each check and the verdict."`
}

type explainCommand struct {
	Path string `arg:"" help:"A request's path or URL, such as /api/v1/asset/track."`
}

func (c explainCommand) Run(ctx context.Context, sh *shell) error {
	target, err := url.Parse(c.Path)
	if err != nil || !strings.HasPrefix(target.Path, "/") {
		return fmt.Errorf("%q is not a path such as /api/v1/asset/track", c.Path)
	}
	line, err := sh.readLine(ctx)
	if err != nil {
		return err
	}
	// A whole header may be pasted.
	words := strings.Fields(line)
	if len(words) == 0 {
		return errors.New("give the token on standard input")
	}
	token := strings.Trim(words[len(words)-1], `"'`)

	return sh.with(ctx, func(a *app.App) error {
		var report strings.Builder
		refusal := explain(ctx, a, target.EscapedPath(), token, &report)
		if answer, ok := errors.AsType[*api.Error](refusal); ok {
			fmt.Fprintf(&report, "verdict: refused, %d %s\n", answer.Status, answer.Code)
		} else if refusal == nil {
			report.WriteString("verdict: accepted\n")
		}
		return errors.Join(sh.printf("%s", report.String()), refusal)
	})
}

func explain(ctx context.Context, a *app.App, path, token string, report *strings.Builder) error {
	entry, _ := a.Server.Match(path)
	if entry.Realm == auth.Internal {
		return errors.New("this path takes only the tokens that a gateway mints for each request; explain the public path")
	}
	fmt.Fprintf(report, "realm:   %s (%s)\n", entry.Realm, a.Authenticator.Describe(entry.Realm))
	if entry.Realm == auth.Public {
		return nil
	}
	observe := func(check string, err error) {
		if err != nil {
			fmt.Fprintf(report, "  FAIL %s: %v\n", check, err)
		} else {
			fmt.Fprintf(report, "  ok   %s\n", check)
		}
	}
	caller, err := a.Authenticator.Explain(ctx, entry.Realm, token, observe)
	if err != nil {
		return err
	}
	fmt.Fprintf(report, "caller:  subject %q, client id %q\n", caller.Subject, caller.ClientID)

	// The verdict is the best that any method on the path gives.
	routes := a.Server.RoutesAt(path)
	if len(routes) == 0 {
		report.WriteString("note:    no route has this path, so a request would get 404\n")
	}
	admitted := len(routes) == 0
	for _, route := range routes {
		_, err = a.Tenants.Admit(ctx, caller, route.Need().At(parameters(route.Path, path)))
		observe(fmt.Sprintf("tenant and scope %s, for %s", route.Scope, route.Method), err)
		admitted = admitted || err == nil
	}
	if admitted {
		return nil
	}
	return err
}

// parameters reads by name the parameters of an escaped path that a route's pattern serves.
func parameters(pattern, path string) func(name string) string {
	names, segments := strings.Split(pattern, "/"), strings.Split(path, "/")
	return func(name string) string {
		i := slices.Index(names, "{"+name+"}")
		if i < 0 || i >= len(segments) {
			return ""
		}
		value, _ := url.PathUnescape(segments[i]) // no route serves a path with a bad escape
		return value
	}
}
