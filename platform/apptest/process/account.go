package process

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net/http"

	"golang.org/x/oauth2/clientcredentials"
)

// Account is an organization with an owner and a client, both of the built-in issuer.
type Account struct {
	// Path is "/api/v1/orgs/<slug>".
	Path            string
	Email, Password string
	ClientID        string `json:"client_id"`
	ClientSecret    string `json:"client_secret"`
}

// CreateAccount runs the four commands that a new operator runs.
func (p Program) CreateAccount(ctx context.Context, slug string) (Account, error) {
	account := Account{Path: "/api/v1/orgs/" + slug, Email: "owner@" + slug + ".example", Password: rand.Text()}
	if _, err := p.Run(ctx, "", "org", "create", slug); err != nil {
		return account, err
	}
	if _, err := p.Run(ctx, account.Password+"\n", "user", "create", account.Email); err != nil {
		return account, err
	}
	if _, err := p.Run(ctx, "", "org", "add-member", slug, "--email", account.Email, "--role", "OWNER"); err != nil {
		return account, err
	}
	client, err := p.Run(ctx, "", "client", "create", "--org", slug)
	if err != nil {
		return account, err
	}
	if err := json.Unmarshal([]byte(client), &account); err != nil {
		return account, fmt.Errorf("read what client create printed: %w", err)
	}
	return account, nil
}

// MachineToken gets the client's m2m token with a stock OAuth 2 library.
func (s *Server) MachineToken(ctx context.Context, account Account) (string, error) {
	client := clientcredentials.Config{ClientID: account.ClientID, ClientSecret: account.ClientSecret, TokenURL: s.URL + "/oauth/token"}
	token, err := client.Token(ctx)
	if err != nil {
		return "", err
	}
	return token.AccessToken, nil
}

// Login gets a person's web token.
func (s *Server) Login(ctx context.Context, email, password string) (string, error) {
	body, err := json.Marshal(map[string]string{"email": email, "password": password})
	if err != nil {
		return "", err
	}
	session, err := Fetch[struct{ AccessToken string }](ctx, s, http.MethodPost, "/api/v1/auth/login", "", string(body))
	return session.AccessToken, err
}
