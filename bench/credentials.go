package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"modulith/bench/internal/harness"
	"modulith/bench/internal/load"
	"modulith/platform/apptest/process"
	"modulith/platform/security"
)

// Half of the connections that guess send wrong API secrets and half wrong passwords, each at most once a guessInterval.
// The pace keeps the figure about hashing: a refusal that costs nothing could otherwise be asked for without end.
const (
	guessers      = 8
	guessInterval = 10 * time.Millisecond
)

// What became of the guesses: refused as wrong, or turned away unexamined with a 429 or 503.
const (
	guessesRefused harness.Measure = "guesses refused/s"
	guessesShed    harness.Measure = "guesses shed/s"
)

func init() { harness.Register("credentials", credentials) }

// credentials compares an API key with a JWT, and shows what wrong secrets cost the trackers.
func credentials(ctx context.Context, b *harness.Bench) error {
	token := withAPIKey(b, "JWT", func(ctx context.Context, p *harness.Product, fleet *load.Fleet, _ string) (harness.Sample, error) {
		return harness.Load(ctx, p.Server, b.Plan(p.Server, fleet.Reports(harness.Track(p.Machine))))
	})
	key := withAPIKey(b, "API key", func(ctx context.Context, p *harness.Product, fleet *load.Fleet, key string) (harness.Sample, error) {
		head := load.NewHead(http.MethodPost, harness.TrackPath, "Authorization: ApiKey "+key, "Content-Type: application/json")
		return harness.Load(ctx, p.Server, b.Plan(p.Server, fleet.Reports(head)))
	})
	guessed := withAPIKey(b, "JWT, among wrong secrets", func(ctx context.Context, p *harness.Product, fleet *load.Fleet, key string) (harness.Sample, error) {
		return amongGuesses(ctx, p, key, b.Plan(p.Server, fleet.Reports(harness.Track(p.Machine))))
	})
	if err := b.Compare(ctx, token, key, guessed); err != nil {
		return err
	}

	b.Table([]*harness.Variant{token, key, guessed}, harness.Rate, harness.P99, harness.PeakRSS, harness.Resent, guessesRefused, guessesShed)
	b.AtLeast("an API key, of a JWT's rate", key.Ratio(harness.Rate, token), 0.8)
	b.Note("among wrong secrets, of the undisturbed rate", guessed.Ratio(harness.Rate, token))
	b.Note("among wrong secrets, peak RSS in MiB", guessed.Median(harness.PeakRSS))
	return nil
}

// withAPIKey measures a product that has an API key, and reads the fleet's reports back.
func withAPIKey(b *harness.Bench, name string, measure func(context.Context, *harness.Product, *load.Fleet, string) (harness.Sample, error)) *harness.Variant {
	return &harness.Variant{Name: name, Run: func(ctx context.Context) (harness.Sample, error) {
		return b.Product(ctx, harness.SQLite, func(p *harness.Product) (harness.Sample, error) {
			key, err := process.Fetch[struct{ Secret string }](ctx, p.Server, http.MethodPost,
				p.Account.Path+"/api-keys", p.Owner, `{"name":"trackers","scopes":["asset:track:write"]}`)
			if err != nil {
				return nil, err
			}
			fleet := harness.NewFleet()
			sample, err := measure(ctx, p, fleet, key.Secret)
			if err != nil {
				return nil, err
			}
			return sample, p.CheckStored(ctx, fleet)
		})
	}}
}

// amongGuesses runs the plan while other connections send the same server wrong secrets, no two alike.
func amongGuesses(ctx context.Context, p *harness.Product, key string, plan load.Plan) (harness.Sample, error) {
	client := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: guessers}}
	defer client.CloseIdleConnections()
	prefix, _, _ := strings.Cut(key, ".")
	guessing, stop := context.WithCancel(ctx)
	var group errgroup.Group
	var refused, shed atomic.Int64
	for i := range guessers {
		group.Go(func() error {
			for pace := time.Tick(guessInterval); ; <-pace {
				// An email of its own for each guess leaves the owner able to sign in, and costs a hash all the same.
				path, authorization := "/api/v1/auth/login", ""
				body := fmt.Sprintf(`{"email":"%s@bench.example","password":%q}`, rand.Text(), rand.Text())
				if i%2 == 0 {
					// The secret has the form of a real one, so that it is not refused at a glance.
					path, authorization, body = harness.TrackPath, "ApiKey "+prefix+"."+security.RandomSecret(), "{}"
				}
				switch status, err := postForStatus(guessing, client, p.URL+path, authorization, body); {
				case guessing.Err() != nil:
					return nil
				case err != nil:
					return err
				case status == http.StatusUnauthorized:
					refused.Add(1)
				case status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable:
					shed.Add(1)
				default:
					return fmt.Errorf("a wrong secret at %s was answered %d", path, status)
				}
			}
		})
	}
	sample, err := harness.Load(ctx, p.Server, plan)
	stop()
	if err := errors.Join(err, group.Wait()); err != nil {
		return nil, err
	}
	seconds := (plan.Warmup + plan.Duration).Seconds()
	sample[guessesRefused], sample[guessesShed] = float64(refused.Load())/seconds, float64(shed.Load())/seconds
	return sample, nil
}

func postForStatus(ctx context.Context, client *http.Client, url, authorization, body string) (int, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, strings.NewReader(body))
	if err != nil {
		return 0, err
	}
	request.Header.Set("Content-Type", "application/json")
	if authorization != "" {
		request.Header.Set("Authorization", authorization)
	}
	response, err := client.Do(request)
	if err != nil {
		return 0, err
	}
	_, err = io.Copy(io.Discard, response.Body)
	return response.StatusCode, errors.Join(err, response.Body.Close())
}
