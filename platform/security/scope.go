// Package security holds what decides and protects access: scopes, roles, hashing, secret storage and rate limits.
package security

import (
	"database/sql/driver"
	"fmt"
	"slices"
	"strings"
)

// Scope is the right to one kind of action, written "area:read" or "area:write".
type Scope string

// The scopes a route can ask for.
const (
	TrackWrite   Scope = "asset:track:write"
	StreamWrite  Scope = "stream:write"
	AssetRead    Scope = "asset:read"
	StreamRead   Scope = "stream:read"
	FleetRead    Scope = "fleet:read"
	FleetWrite   Scope = "fleet:write"
	DriversRead  Scope = "drivers:read"
	DriversWrite Scope = "drivers:write"
	AlertsRead   Scope = "alerts:read"
	AlertsWrite  Scope = "alerts:write"
	OrgRead      Scope = "org:read"
	OrgWrite     Scope = "org:write"
	KeysWrite    Scope = "keys:write"
	Portal       Scope = "portal"

	// Self marks a route about the caller alone. It is not granted: every verified caller has it.
	Self Scope = "self"
)

// Scopes is a set of granted scopes.
type Scopes []Scope

// All lists every scope that can be granted.
var All = Scopes{
	TrackWrite, StreamWrite, AssetRead, StreamRead, FleetRead, FleetWrite, DriversRead, DriversWrite,
	AlertsRead, AlertsWrite, OrgRead, OrgWrite, KeysWrite, Portal,
}

// Ingest is what a device needs. These imply no reading: a camera taken off a truck must not show the other cameras.
var Ingest = Scopes{TrackWrite, StreamWrite}

// ParseScopes reads a list separated by spaces, as in a token's scope claim.
func ParseScopes(text string) Scopes {
	scopes := Scopes{}
	for name := range strings.FieldsSeq(text) {
		scopes = append(scopes, Scope(name))
	}
	return scopes
}

// String joins the scopes with spaces.
func (s Scopes) String() string {
	names := make([]string, len(s))
	for i, scope := range s {
		names[i] = string(scope)
	}
	return strings.Join(names, " ")
}

// Value stores the scopes as text.
func (s Scopes) Value() (driver.Value, error) { return s.String(), nil }

// Scan reads what Value stored.
func (s *Scopes) Scan(stored any) error {
	text, ok := stored.(string)
	if !ok {
		return fmt.Errorf("scopes are stored as text, not %T", stored)
	}
	*s = ParseScopes(text)
	return nil
}

// Allows reports whether the set holds want, or the write scope that implies it.
func (s Scopes) Allows(want Scope) bool {
	if want == Self || slices.Contains(s, want) {
		return true
	}
	area, isRead := strings.CutSuffix(string(want), ":read")
	write := Scope(area + ":write")
	return isRead && !slices.Contains(Ingest, write) && slices.Contains(s, write)
}

// Intersect returns the scopes that both sets allow.
func (s Scopes) Intersect(other Scopes) Scopes {
	return All.where(func(scope Scope) bool { return s.Allows(scope) && other.Allows(scope) })
}

func (s Scopes) where(keep func(Scope) bool) Scopes {
	return slices.DeleteFunc(slices.Clone(s), func(scope Scope) bool { return !keep(scope) })
}
