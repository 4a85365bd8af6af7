package main

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"go.uber.org/fx"

	"modulith/modules/identity"
	"modulith/platform/app"
	"modulith/platform/security"
)

// issuer is the identity module's services. They are nil when it is off.
type issuer struct {
	fx.In
	Users   *identity.Users   `optional:"true"`
	Clients *identity.Clients `optional:"true"`
	Keys    *identity.Keys    `optional:"true"`
}

var errIdentityOff = errors.New("this command needs the identity module; set MIOT_COMPONENT_IDENTITY_ENABLED=true")

func (sh *shell) withIssuer(ctx context.Context, use func(issuer) error) error {
	var services issuer
	return sh.with(ctx, func(*app.App) error {
		if services.Users == nil {
			return errIdentityOff
		}
		return use(services)
	}, &services)
}

type userCommands struct {
	Create        userCreateCommand    `cmd:"" help:"Create a user. The password comes from standard input or a prompt."`
	ResetPassword resetPasswordCommand `cmd:"" help:"Set a user's password, and end their sessions and personal tokens."`
}

type resetPasswordCommand struct {
	Email       string `arg:"" help:"The address they sign in with."`
	VerifyEmail bool   `help:"Vouch that the person owns this address, which an invitation link does not prove."`
}

func (c resetPasswordCommand) Run(ctx context.Context, sh *shell) error {
	password, err := sh.readPassword(ctx)
	if err != nil {
		return err
	}
	return sh.withIssuer(ctx, func(services issuer) error {
		if err := services.Users.ResetPassword(ctx, c.Email, password, c.VerifyEmail); err != nil {
			return err
		}
		return sh.printf("reset the password of %s\n", c.Email)
	})
}

type userCreateCommand struct {
	Email string `arg:"" help:"The address they sign in with."`
}

func (c userCreateCommand) Run(ctx context.Context, sh *shell) error {
	password, err := sh.readPassword(ctx)
	if err != nil {
		return err
	}
	return sh.withIssuer(ctx, func(services issuer) error {
		user, err := services.Users.Create(ctx, c.Email, password)
		if err != nil {
			return err
		}
		return sh.printf("created user %s with subject %s\n", user.Email, user.ID)
	})
}

type clientCommands struct {
	Create clientCreateCommand `cmd:"" help:"Create a client and print its id and secret as JSON. The secret is shown once."`
}

type clientCreateCommand struct {
	Org  string `required:"" placeholder:"SLUG" help:"The organization whose trackers will use it."`
	Name string `help:"What it is for."`
}

func (c clientCreateCommand) Run(ctx context.Context, sh *shell) error {
	var services issuer
	return sh.within(ctx, c.Org, func(ctx context.Context, _ *app.App) error {
		if services.Clients == nil {
			return errIdentityOff
		}
		client, err := services.Clients.Create(ctx, c.Name, security.Ingest)
		if err != nil {
			return err
		}
		return json.NewEncoder(sh.stdout).Encode(map[string]string{"client_id": client.ID, "client_secret": client.Secret})
	}, &services)
}

type keysCommands struct {
	Rotate rotateCommand `cmd:"" help:"Publish new signing keys, which take over later. The old ones verify until their last token expires."`
}

type rotateCommand struct {
	Alg   []string      `enum:"RS256,HS256,EdDSA" placeholder:"RS256|HS256|EdDSA" help:"Rotate only this algorithm's key."`
	After time.Duration `default:"10m" help:"When the new keys begin to sign. Verifiers must have fetched the JWKS by then."`
	Now   bool          `help:"Drop the old keys at once, with every token they signed. For a compromised key."`
}

func (c rotateCommand) Run(ctx context.Context, sh *shell) error {
	if c.After < 0 {
		return errors.New("--after must not be negative")
	}
	return sh.withIssuer(ctx, func(services issuer) (err error) {
		if len(c.Alg) == 0 {
			c.Alg = services.Keys.Algorithms()
		}
		for _, alg := range c.Alg {
			outcome := "published; it signs in " + c.After.String()
			if c.Now {
				outcome, err = "in use; the old keys and their tokens are refused", services.Keys.Replace(ctx, alg)
			} else {
				err = services.Keys.Rotate(ctx, alg, c.After)
			}
			if err != nil {
				return err
			}
			if err := sh.printf("new %s key %s\n", alg, outcome); err != nil {
				return err
			}
		}
		return nil
	})
}
