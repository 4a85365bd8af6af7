package harness

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"modulith/bench/internal/load"
	"modulith/platform/apptest/process"
	"modulith/platform/config"
)

// TrackPath takes one report.
const TrackPath = "/api/v1/asset/track"

// Track returns the head of a request that posts one report with a bearer token.
func Track(token string) load.Head {
	return load.NewHead(http.MethodPost, TrackPath, "Authorization: Bearer "+token, "Content-Type: application/json")
}

// Batch is Track for a batch.
func Batch(token string) load.Head {
	return load.NewHead(http.MethodPost, TrackPath+"/batch", "Authorization: Bearer "+token, "Content-Type: application/x-ndjson")
}

// Product is the real binary, serving one organization through its built-in issuer.
type Product struct {
	*process.Server
	Account process.Account
	// Machine is the organization's m2m token, and Owner its owner's web token.
	Machine, Owner string

	signedIn time.Time
}

// Serve starts the real binary on an empty database, with its defaults but for env, and lets measure use it.
func (b *Bench) Serve(ctx context.Context, engine Engine, env config.Env, measure func(*process.Server) (Sample, error)) (Sample, error) {
	args := []string{"serve"}
	if b.Profile != "" {
		args = append(args, "--cpu-profile", b.Profile, "--cpu-profile-for", b.Duration.String())
	}
	return b.withServer(ctx, engine, process.Program{Path: b.binary, Env: env}, args, measure)
}

// Product is Serve with every module on, an organization and its tokens.
func (b *Bench) Product(ctx context.Context, engine Engine, measure func(*Product) (Sample, error)) (Sample, error) {
	return b.ProductWith(ctx, engine, nil, measure)
}

// ProductWith is Product with settings.
func (b *Bench) ProductWith(ctx context.Context, engine Engine, env config.Env, measure func(*Product) (Sample, error)) (Sample, error) {
	return b.Serve(ctx, engine, env, func(server *process.Server) (Sample, error) {
		account, err := server.CreateAccount(ctx, "bench")
		if err != nil {
			return nil, err
		}
		return use(ctx, server, account, measure)
	})
}

func use(ctx context.Context, server *process.Server, account process.Account, measure func(*Product) (Sample, error)) (_ Sample, err error) {
	p := &Product{Server: server, Account: account}
	defer func() { p.Kill() }() // it may have been restarted
	if p.Machine, err = server.MachineToken(ctx, account); err != nil {
		return nil, err
	}
	if err := p.signIn(ctx); err != nil {
		return nil, err
	}
	return measure(p)
}

// Fill stores at least so many reports in batches, each truck's in turn.
func (p *Product) Fill(ctx context.Context, fleet *load.Fleet, reports int) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(4)
	for round := 0; round < reports && ctx.Err() == nil; round += len(fleet.Trucks) {
		for trucks := range slices.Chunk(fleet.Trucks, 2500) {
			var batch []byte
			for i := range trucks {
				batch = append(trucks[i].AppendReport(batch), '\n')
			}
			group.Go(func() error {
				_, err := p.Call(ctx, http.MethodPost, TrackPath+"/batch", p.Machine, string(batch))
				return err
			})
		}
	}
	return group.Wait()
}

// signIn renews Owner, which a long scenario would outlive. It keeps a recent one, because a scenario
// may have used up this address's allowance of failed sign-ins.
func (p *Product) signIn(ctx context.Context) (err error) {
	if time.Since(p.signedIn) > 5*time.Minute {
		p.signedIn = time.Now()
		p.Owner, err = p.Login(ctx, p.Account.Email, p.Account.Password)
	}
	return err
}

// CheckStored reads back what each truck has sent since the last check, and fails unless it is exactly what the fleet sent.
func (p *Product) CheckStored(ctx context.Context, fleet *load.Fleet) error {
	if err := p.signIn(ctx); err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(4)
	for i := range fleet.Trucks {
		if truck := &fleet.Trucks[i]; truck.Sent > truck.Checked {
			group.Go(func() error { return p.checkTruck(ctx, truck) })
		}
	}
	return group.Wait()
}

func (p *Product) checkTruck(ctx context.Context, truck *load.Truck) error {
	path := fmt.Sprintf("%s/assets/%s/reports?limit=10000&from=%d", p.Account.Path, truck.ID, truck.Time(truck.Checked).Unix())
	stored, err := process.List[struct{ Timestamp time.Time }](ctx, p.Server, path, p.Owner)
	if err != nil {
		return err
	}
	if sent := truck.Sent - truck.Checked; len(stored) != sent {
		return fmt.Errorf("%s: %d reports were acknowledged and %d are stored", truck.ID, sent, len(stored))
	}
	for _, report := range stored {
		if sent := truck.Time(truck.Checked); !report.Timestamp.Equal(sent) {
			return fmt.Errorf("%s: report %d is dated %s, and was sent as %s", truck.ID, truck.Checked, report.Timestamp, sent)
		}
		truck.Checked++
	}
	return nil
}
