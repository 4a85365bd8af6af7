package identity

import (
	"context"
	"net/http"

	"modulith/platform/api"
)

type handlers struct {
	users   *Users
	clients *Clients
	minter  *minter
}

func newHandlers(users *Users, clients *Clients, minter *minter) *handlers {
	return &handlers{users: users, clients: clients, minter: minter}
}

func (h *handlers) loginRoutes(r *api.Router) {
	api.Handle(r, api.Op{Method: http.MethodPost, Path: "/login", MaxBody: 16 << 10, Summary: "Sign in with a password"}, h.login)
}

type passwordLogin struct {
	Email    string `json:"email"`
	Password string `json:"password"`
}

type session struct {
	AccessToken string `json:"accessToken"`
	ExpiresIn   int    `json:"expiresIn" doc:"Seconds"`
}

func (h *handlers) login(ctx context.Context, in *api.Body[passwordLogin]) (*api.Body[session], error) {
	user, err := h.users.authenticate(ctx, in.Body.Email, in.Body.Password)
	if err != nil {
		return nil, err
	}
	token, err := h.minter.access(user)
	return api.Reply(session{AccessToken: token, ExpiresIn: int(accessLifetime.Seconds())}, err)
}
