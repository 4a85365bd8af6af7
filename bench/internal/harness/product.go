package harness

import (
	"context"
	"fmt"
	"net/http"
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

// Product is the real binary, serving one organization through its built-in issuer.
type Product struct {
	*process.Server
	Account process.Account
	// Machine is the organization's m2m token, and Owner its owner's web token.
	Machine, Owner string
}

// Serve starts the real binary on an empty database, with its defaults but for env, and lets measure use it.
func (b *Bench) Serve(ctx context.Context, engine Engine, env config.Env, measure func(*process.Server) (Sample, error)) (Sample, error) {
	return b.withServer(ctx, engine, process.Program{Path: b.binary, Env: env}, []string{"serve"}, measure)
}

// Product is Serve with every module on, an organization and its tokens.
func (b *Bench) Product(ctx context.Context, engine Engine, measure func(*Product) (Sample, error)) (Sample, error) {
	return b.Serve(ctx, engine, nil, func(server *process.Server) (_ Sample, err error) {
		p := &Product{Server: server}
		if p.Account, err = server.CreateAccount(ctx, "bench"); err != nil {
			return nil, err
		}
		if p.Machine, err = server.MachineToken(ctx, p.Account); err != nil {
			return nil, err
		}
		if err := p.SignIn(ctx); err != nil {
			return nil, err
		}
		return measure(p)
	})
}

// SignIn renews Owner, which a long scenario would outlive.
func (p *Product) SignIn(ctx context.Context) (err error) {
	p.Owner, err = p.Login(ctx, p.Account.Email, p.Account.Password)
	return err
}

// CheckStored reads every truck's history back, and fails unless it is exactly what the fleet sent.
func (p *Product) CheckStored(ctx context.Context, fleet *load.Fleet) error {
	if err := p.SignIn(ctx); err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(4)
	for i := range fleet.Trucks {
		if truck := &fleet.Trucks[i]; truck.Sent > 0 {
			group.Go(func() error { return p.checkTruck(ctx, truck) })
		}
	}
	return group.Wait()
}

func (p *Product) checkTruck(ctx context.Context, truck *load.Truck) error {
	stored, err := process.List[struct{ Timestamp time.Time }](ctx, p.Server, p.Account.Path+"/assets/"+truck.ID+"/reports", p.Owner)
	if err != nil {
		return err
	}
	if len(stored) != truck.Sent {
		return fmt.Errorf("%s: %d reports were acknowledged and %d are stored", truck.ID, truck.Sent, len(stored))
	}
	for n, report := range stored {
		if !report.Timestamp.Equal(truck.Time(n)) {
			return fmt.Errorf("%s: report %d is dated %s, and was sent as %s", truck.ID, n, report.Timestamp, truck.Time(n))
		}
	}
	return nil
}
