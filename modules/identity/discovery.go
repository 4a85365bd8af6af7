package identity

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"net/http"
	"time"

	"github.com/labstack/echo/v4"

	"modulith/platform/api"
	"modulith/platform/security"
)

func (c *core) discoveryRoutes(r *api.Router) {
	r.Raw(api.Op{Method: http.MethodGet, Path: "/jwks.json", Summary: "The issuer's public keys", Response: api.Bytes(echo.MIMEApplicationJSON)}, c.jwks)
	api.Handle(r, api.Op{Method: http.MethodGet, Path: "/oauth-authorization-server", Summary: "The issuer's metadata (RFC 8414)"}, c.metadata)
}

func (c *core) jwks(e echo.Context) error {
	document, header := c.minter.ring.JWKS(), e.Response().Header()
	sum := sha256.Sum256(document)
	header.Set("Content-Type", echo.MIMEApplicationJSON)
	header.Set("Cache-Control", "public, max-age=300")
	header.Set("ETag", fmt.Sprintf(`"%x"`, sum[:12]))
	http.ServeContent(e.Response(), e.Request(), "", time.Time{}, bytes.NewReader(document))
	return nil
}

type issuerMetadata struct {
	Issuer        string          `json:"issuer"`
	TokenEndpoint string          `json:"token_endpoint"`
	Introspection string          `json:"introspection_endpoint"`
	Revocation    string          `json:"revocation_endpoint"`
	JWKSURI       string          `json:"jwks_uri"`
	GrantTypes    []string        `json:"grant_types_supported"`
	ResponseTypes []string        `json:"response_types_supported"`
	AuthMethods   []string        `json:"token_endpoint_auth_methods_supported"`
	Scopes        security.Scopes `json:"scopes_supported"`
}

func (c *core) metadata(context.Context, *struct{}) (*api.Body[issuerMetadata], error) {
	base := c.minter.issuer
	return api.Reply(issuerMetadata{
		Issuer: base, TokenEndpoint: base + "/oauth/token", JWKSURI: base + "/.well-known/jwks.json",
		Introspection: base + "/api/v1/introspect", Revocation: base + "/oauth/revoke",
		GrantTypes: []string{"client_credentials"}, ResponseTypes: []string{},
		AuthMethods: []string{"client_secret_basic", "client_secret_post"}, Scopes: security.Ingest,
	}, nil)
}
