// Package ldap checks people's passwords against a directory, and reads their groups. It speaks only over TLS.
package ldap

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	goldap "github.com/go-ldap/ldap/v3"

	"modulith/platform/auth"
)

// ErrRefused stands alike for an unknown person, an ambiguous one and a wrong password.
// Any other error means that the directory is unavailable.
var ErrRefused = errors.New("the directory does not accept this login")

// maxInput keeps out text so long that a directory would hang up, which would look like an outage.
const maxInput = 1024

// Person is what the directory says of someone.
type Person struct {
	// Email is as auth.FoldEmail leaves it, and no other person in the directory has it.
	Email string
	// Groups holds full DNs, sorted, in lower case and without spaces around separators.
	Groups []string
}

// Authenticate finds the person with this user name or email, and binds as them.
func (d *Directory) Authenticate(ctx context.Context, login, password string) (Person, error) {
	// A bind with an empty password is an anonymous one, which many directories answer with success.
	if !plausible(login) || password == "" || len(password) > maxInput || strings.ContainsRune(password, 0) {
		return Person{}, ErrRefused
	}
	return d.converse(ctx, func(conn *goldap.Conn) (Person, error) {
		entry, err := d.find(conn, login)
		if errors.Is(err, ErrRefused) {
			// The same round trips as for a wrong password, so that the delay says less about who exists.
			_ = conn.Bind("cn="+rand.Text()+","+d.baseDN, rand.Text())
		}
		if err != nil {
			return Person{}, err
		}
		if err := bindPerson(conn, entry.DN, password); err != nil {
			return Person{}, err
		}
		// Lookup has only the service account's view, and the two must agree.
		if err := d.bindService(conn); err != nil {
			return Person{}, err
		}
		return d.describe(conn, entry, login)
	})
}

// Lookup reads a person as they are now, without their password.
func (d *Directory) Lookup(ctx context.Context, login string) (Person, error) {
	if !plausible(login) {
		return Person{}, ErrRefused
	}
	return d.converse(ctx, func(conn *goldap.Conn) (Person, error) {
		entry, err := d.find(conn, login)
		if err != nil {
			return Person{}, err
		}
		return d.describe(conn, entry, login)
	})
}

func plausible(login string) bool {
	return strings.TrimSpace(login) != "" && len(login) <= maxInput && utf8.ValidString(login) && !strings.ContainsRune(login, 0)
}

// find returns the one person who goes by login.
func (d *Directory) find(conn *goldap.Conn, login string) (*goldap.Entry, error) {
	login = strings.TrimSpace(login)
	value := goldap.EscapeFilter(login)
	attributes := []string{d.nameAttribute, d.mailAttribute}
	if d.groupAttribute != "" {
		attributes = append(attributes, d.groupAttribute)
	}
	result, err := conn.Search(&goldap.SearchRequest{
		BaseDN: d.baseDN, Scope: goldap.ScopeWholeSubtree, SizeLimit: 2, Attributes: attributes,
		Filter: fmt.Sprintf("(&%s(|(%s=%s)(%s=%s)))", d.userFilter, d.nameAttribute, value, d.mailAttribute, value),
	})
	switch {
	case goldap.IsErrorWithCode(err, goldap.LDAPResultSizeLimitExceeded):
		return nil, ErrRefused
	case err != nil:
		return nil, fmt.Errorf("search MIOT_LDAP_BASE_DN: %w", err)
	case len(result.Entries) != 1 || !d.spells(result.Entries[0], login):
		return nil, ErrRefused
	}
	return result.Entries[0], nil
}

// spells is stricter than a directory, which also matches look-alike letters and extra spaces.
// Each such spelling would get its own allowance of failed logins.
func (d *Directory) spells(entry *goldap.Entry, login string) bool {
	names := slices.Concat(entry.GetEqualFoldAttributeValues(d.nameAttribute), entry.GetEqualFoldAttributeValues(d.mailAttribute))
	login = strings.ToLower(login)
	return slices.ContainsFunc(names, func(name string) bool { return strings.ToLower(strings.TrimSpace(name)) == login })
}

func bindPerson(conn *goldap.Conn, dn, password string) error {
	err := conn.Bind(dn, password)
	// Directories differ in how they say that an account is locked, disabled or without a password.
	if goldap.IsErrorAnyOf(err, goldap.LDAPResultInvalidCredentials, goldap.LDAPResultInappropriateAuthentication,
		goldap.LDAPResultConstraintViolation, goldap.LDAPResultUnwillingToPerform, goldap.LDAPResultInsufficientAccessRights) {
		return ErrRefused
	}
	if err != nil {
		return fmt.Errorf("bind as a person: %w", err)
	}
	return nil
}

// describe turns the entry that login found into a Person.
func (d *Directory) describe(conn *goldap.Conn, entry *goldap.Entry, login string) (Person, error) {
	email := auth.FoldEmail(entry.GetEqualFoldAttributeValue(d.mailAttribute))
	if email == "" {
		return Person{}, ErrRefused
	}
	// The email is the person's name in Modulith, so two entries that share one would share an account.
	if email != auth.FoldEmail(login) {
		owner, err := d.find(conn, email)
		if err != nil {
			return Person{}, err
		}
		if owner.DN != entry.DN {
			return Person{}, ErrRefused
		}
	}
	groups, err := d.groups(conn, entry)
	if err != nil {
		return Person{}, err
	}
	return Person{Email: email, Groups: groups}, nil
}
