package auth

import (
	"strings"

	"modulith/platform/security"
)

// MaxIdentifierBytes bounds a subject or a client id. Both are stored and indexed.
const MaxIdentifierBytes = 255

// caller reads who a verified token stands for.
func (e *examination) caller() error {
	expires, _ := e.claims.GetExpirationTime()
	p := &Principal{Issuer: e.storedIssuer, Subject: e.claimText("sub"), ClientID: e.clientID(), ExpiresAt: expires.Time}
	if e.realm.Ingests() {
		if p.ClientID == "" {
			return Refuse(Unauthenticated, "the token has no client id in %s", strings.Join(e.settings.ClientIDClaims, ", "))
		}
		p.Kind, p.Scopes = Client, e.machineScopes()
		if e.realm == Device {
			p.Kind = DeviceToken
		}
	} else {
		if p.Subject == "" {
			return Refuse(Unauthenticated, "the token has no sub claim")
		}
		// A web token's scope claim, usually "openid profile", says nothing of what its holder may do here.
		p.Scopes = security.All
		if verified, _ := e.claims["email_verified"].(bool); verified {
			p.Email = FoldEmail(e.claimText("email"))
		}
	}
	if e.storedIssuer == BuiltIn {
		p.TokenID, p.GrantID, p.AssetID, p.Label = e.claimText("jti"), e.claimText("sid"), e.claimText("asset_id"), e.claimText("upn")
		e.principal = p
		return nil
	}
	p.Groups = e.claimList(e.settings.GroupsClaim)
	for _, text := range []string{p.Subject, p.ClientID, p.Email} {
		if len(text) > MaxIdentifierBytes || strings.ContainsRune(text, 0) {
			return Refuse(Unauthenticated, "the token's subject, client id and email must each be text of at most %d bytes", MaxIdentifierBytes)
		}
	}
	e.principal = p
	return nil
}

func (e *examination) clientID() string {
	claims := e.settings.ClientIDClaims
	if e.storedIssuer == BuiltIn {
		// The configured order describes an outside provider. Here "aud" would put every client in one tenant.
		claims = []string{"azp"}
	}
	for _, claim := range claims {
		if values := e.claimList(claim); len(values) > 0 && values[0] != "" {
			return values[0]
		}
	}
	return ""
}

// machineScopes holds a token to its scope and permissions claims. One with neither may ingest.
func (e *examination) machineScopes() security.Scopes {
	_, hasScope := e.claims["scope"]
	_, hasPermissions := e.claims["permissions"]
	if !hasScope && !hasPermissions {
		return security.Ingest
	}
	return security.ParseScopes(strings.Join(append(e.claimList("scope"), e.claimList("permissions")...), " "))
}

func (e *examination) claimText(name string) string {
	text, _ := e.claims[name].(string)
	return text
}

// claimList reads a claim that is a string or an array of them.
func (e *examination) claimList(name string) []string {
	switch value := e.claims[name].(type) {
	case string:
		return []string{value}
	case []any:
		var list []string
		for _, item := range value {
			if text, ok := item.(string); ok {
				list = append(list, text)
			}
		}
		return list
	}
	return nil
}
