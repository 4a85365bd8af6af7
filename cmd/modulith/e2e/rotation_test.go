package e2e

import (
	"context"
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"

	"modulith/platform/apptest"
	"modulith/platform/apptest/process"
	"modulith/platform/config"
)

func TestRotationUnderLoadDropsNoRequest(t *testing.T) {
	for _, alg := range []string{"HS256", "RS256"} {
		t.Run("m2m with "+alg, func(t *testing.T) {
			server := start(t, install(t, config.Env{"MIOT_AUTH_M2M_ALG": alg}), "serve")
			account, err := server.CreateAccount(t.Context(), "acme")
			apptest.Check(t, err)
			var callers []*caller
			for i := range 2 {
				callers = append(callers,
					machineCaller(server, account, fmt.Sprint("TRUCK-", i)),
					deviceCaller(t, server, account, fmt.Sprint("DEVICE-", i)),
					webCaller(t, server, account))
			}

			var running sync.WaitGroup
			var stop atomic.Bool
			defer running.Wait()
			defer stop.Store(true)
			for _, c := range callers {
				running.Go(func() {
					for !stop.Load() {
						if err := c.round(t.Context()); err != nil {
							t.Errorf("%s, holding tokens of %d keys: %v", c.name, len(c.held), err)
							return
						}
					}
				})
			}
			// The second rotation shows that a key outlasts its successor too, while its tokens live.
			for keys := int64(1); ; keys++ {
				for _, c := range callers {
					apptest.Check(t, server.Await(func() bool { return t.Failed() || c.keys.Load() >= keys }))
				}
				if keys == 3 || t.Failed() {
					break
				}
				run(t, server.Program, "keys", "rotate", "--after", "1s")
			}
		})
	}
}

// caller fetches one new token after another. It uses the newest key's in turn, and goes on using one of every earlier key.
type caller struct {
	name  string
	fetch func(ctx context.Context) (string, error)
	use   func(ctx context.Context, token string) error

	held map[string]string // by key id
	// keys is how many keys' tokens the last whole round used.
	keys atomic.Int64
}

func (c *caller) round(ctx context.Context) error {
	token, err := c.fetch(ctx)
	if err != nil {
		return err
	}
	if c.held == nil {
		c.held = map[string]string{}
	}
	// A key's last token is kept unused, so that the server must verify it and cannot recall a verdict.
	key := keyID(token)
	previous := c.held[key]
	c.held[key] = token
	if previous != "" {
		token = previous
	}
	if err := c.use(ctx, token); err != nil {
		return err
	}
	for other, old := range c.held {
		if other != key {
			if err := c.use(ctx, old); err != nil {
				return fmt.Errorf("with a token of an earlier key: %w", err)
			}
		}
	}
	c.keys.Store(int64(len(c.held)))
	return nil
}

// reporter returns a function that posts an asset's next report.
func reporter(server *process.Server, path, assetID string) func(context.Context, string) error {
	sent := 0
	return func(ctx context.Context, token string) error {
		sent++
		_, err := server.Call(ctx, http.MethodPost, path, token, fix(sent).report(assetID))
		return err
	}
}

func machineCaller(server *process.Server, account process.Account, assetID string) *caller {
	return &caller{
		name: assetID, use: reporter(server, trackPath, assetID),
		fetch: func(ctx context.Context) (string, error) { return server.MachineToken(ctx, account) },
	}
}

func deviceCaller(t *testing.T, server *process.Server, account process.Account, assetID string) *caller {
	owner, err := server.Login(t.Context(), account.Email, account.Password)
	apptest.Check(t, err)
	fetch := func(ctx context.Context) (string, error) {
		issued, err := process.Fetch[struct{ Token string }](ctx, server, http.MethodPost,
			account.Path+"/device-tokens", owner, fmt.Sprintf(`{"assetId":%q}`, assetID))
		return issued.Token, err
	}
	return &caller{name: assetID, fetch: fetch, use: reporter(server, "/api/v1/device/track", assetID)}
}

func webCaller(t *testing.T, server *process.Server, account process.Account) *caller {
	type session struct{ AccessToken, RefreshToken string }
	current, err := process.Fetch[session](t.Context(), server, http.MethodPost, "/api/v1/auth/login", "",
		fmt.Sprintf(`{"email":%q,"password":%q}`, account.Email, account.Password))
	apptest.Check(t, err)
	return &caller{
		name: "dashboard",
		fetch: func(ctx context.Context) (_ string, err error) {
			current, err = process.Fetch[session](ctx, server, http.MethodPost, "/api/v1/auth/refresh", "",
				fmt.Sprintf(`{"refreshToken":%q}`, current.RefreshToken))
			return current.AccessToken, err
		},
		use: func(ctx context.Context, token string) error {
			_, err := server.Call(ctx, http.MethodGet, account.Path+"/assets", token, "")
			return err
		},
	}
}
