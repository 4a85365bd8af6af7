// Package apptest boots the real application on a database of its own, over real HTTP, and mints tokens for it.
package apptest

import (
	"cmp"
	"context"
	"net"
	"net/http"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"modulith/platform/app"
	"modulith/platform/apptest/internal/output"
	"modulith/platform/clock"
	"modulith/platform/config"
	"modulith/platform/database"
	"modulith/platform/database/databasetest"
	"modulith/platform/security"
	"modulith/platform/tenant"
)

// Options says what to boot.
type Options struct {
	Modules []app.Module
	// Env is laid over the test's own variables. An empty value unsets one.
	Env config.Env
	// BuiltIn leaves the AUTH0_ variables unset, so that the identity module issues the tokens.
	// Otherwise the server trusts a local Provider.
	BuiltIn bool
	// Populate holds pointers to fill from the Fx graph, at each start.
	Populate []any
	// Split names modules, with commas, to run in a second application behind this one. It needs PostgreSQL.
	// MIOT_TEST_SPLIT sets it for every test, so that a module's own tests can be run through a gateway.
	Split string
	// At, if set, is the application's time at its start.
	At time.Time
	// RealHashes gives Argon2id its full cost.
	RealHashes bool
}

// App is a running application.
type App struct {
	*app.App
	URL      string
	DB       *database.DB
	Provider *Provider // nil with Options.BuiltIn
	Client   *http.Client
	// Behind is the application that serves the split modules, if there are any.
	Behind *app.App

	t       testing.TB
	options Options
	ahead   atomic.Int64
	logs    output.Buffer
}

// Start boots the application and stops it when the test ends.
func Start(t testing.TB, options Options) *App {
	t.Helper()
	a := &App{t: t, options: options, Client: &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 64}}}
	if !options.At.IsZero() {
		a.Advance(time.Until(options.At))
	}
	// The public URL is the built-in issuer's name, which must outlast a restart on another port.
	env := databasetest.Env(t).With(config.Env{"MIOT_PUBLIC_URL": PublicURL})
	if !options.BuiltIn {
		a.Provider = NewProvider(t, a.Now)
		env = env.With(a.Provider.Env())
	}
	a.options.Env = env.With(options.Env)
	t.Cleanup(func() {
		a.Stop()
		if t.Failed() {
			logs := a.Logs()
			t.Logf("end of the server's log:\n%s", logs[max(0, len(logs)-3000):])
		}
	})
	a.start()
	return a
}

// PublicURL is every test server's MIOT_PUBLIC_URL. Nothing listens there; requests go to App.URL.
const PublicURL = "http://modulith.test"

func (a *App) start() {
	a.t.Helper()
	env := a.options.Env
	if split := cmp.Or(a.options.Split, os.Getenv("MIOT_TEST_SPLIT")); split != "" {
		env = config.Env{"INTERNAL_JWT_SECRET": InternalSecret}.With(env)
		a.Behind = a.boot(env)
		for module := range strings.SplitSeq(split, ",") {
			env = config.Env{"MIOT_COMPONENT_" + strings.ToUpper(module) + "_URL": "http://" + a.Behind.Server.Addr().String()}.With(env)
		}
	}
	a.App = a.boot(env, append([]any{&a.DB}, a.options.Populate...)...)
	a.URL = "http://" + a.Server.Addr().String()
}

// InternalSecret is the INTERNAL_JWT_SECRET of a split application.
const InternalSecret = "the secret that only the test's two processes know"

func (a *App) boot(env config.Env, targets ...any) *app.App {
	a.t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Check(a.t, err)
	hasher := security.NewWeakHasher()
	if a.options.RealHashes {
		hasher = nil
	}
	booted, err := app.New(a.t.Context(), app.Options{
		Env: env, Modules: a.options.Modules, Version: "test", Logs: &a.logs, Clock: a.Now, Listener: listener, Hasher: hasher,
	}, targets...)
	Check(a.t, err)
	Check(a.t, booted.Start(a.t.Context()))
	return booted
}

// Stop shuts the application down. It may be called more than once.
func (a *App) Stop() {
	a.Client.CloseIdleConnections()
	for _, running := range []*app.App{a.App, a.Behind} {
		if running != nil {
			if err := running.Close(context.Background()); err != nil {
				a.t.Errorf("shut down: %v", err)
			}
		}
	}
	a.App, a.Behind = nil, nil
}

// Restart stops the application and starts it on the same data, with changes laid over its variables.
func (a *App) Restart(changes config.Env) {
	a.t.Helper()
	a.Stop()
	a.options.Env = a.options.Env.With(changes)
	a.start()
}

// Env returns the variables that the application runs with.
func (a *App) Env() config.Env { return a.options.Env }

// Now is the application's time: the system's, plus all that Advance has added.
func (a *App) Now() time.Time { return clock.System().Add(time.Duration(a.ahead.Load())) }

// Advance moves the application's clock.
func (a *App) Advance(by time.Duration) { a.ahead.Add(int64(by)) }

// Logs returns all that the application has logged.
func (a *App) Logs() string { return a.logs.String() }

// Org is an organization made for a test, with credentials to use it.
type Org struct {
	tenant.Organization
	// Path is "/api/v1/orgs/<slug>".
	Path string
	// Owner is a web token, and Machine an m2m token of the client id "<slug>-client". Both come from
	// the Provider and are empty with Options.BuiltIn.
	Owner, Machine string
}

// Org creates an organization.
func (a *App) Org(slug string) Org {
	a.t.Helper()
	created, err := a.Tenants.Create(a.t.Context(), slug, "", nil, slug+"-client")
	Check(a.t, err)
	org := Org{Organization: created, Path: "/api/v1/orgs/" + slug}
	if a.Provider != nil {
		org.Owner, org.Machine = a.Member(org, slug+"-owner", security.Owner), a.Provider.Machine(slug+"-client")
	}
	return org
}

// Member adds the Provider's person with the given subject to org, and returns their web token.
func (a *App) Member(org Org, subject string, role security.Role) string {
	a.t.Helper()
	_, err := a.Tenants.AddMember(a.Within(org), subject, "", role)
	Check(a.t, err)
	return a.Provider.Person(subject)
}

// Within returns a context that acts in org, for calling a module's Go API.
func (a *App) Within(org Org) context.Context { return tenant.Within(a.t.Context(), org.Organization) }

// Check ends the test if err is not nil.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Eventually waits for background work to make done true. Its limit only keeps a failure from hanging.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for limit := time.Now().Add(time.Minute); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(limit) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}
