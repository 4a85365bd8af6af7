package auth

import (
	"fmt"
	"slices"
	"strings"
)

// Table maps path prefixes to realms. It is built from the groups that modules declare.
type Table struct{ entries []Entry }

// Entry is one prefix of the table, with parameters written as {name}.
type Entry struct {
	Prefix string
	Realm  Realm

	segments []string
}

// Add enters a prefix and returns it in the table's notation. Two realms on one prefix are an error.
// The prefix "/" stands for the root page, not for every path.
func (t *Table) Add(prefix string, realm Realm) (string, error) {
	if !strings.HasPrefix(prefix, "/") {
		return "", fmt.Errorf("route prefix %q must start with a slash", prefix)
	}
	entry := Entry{Realm: realm, segments: split("/" + strings.TrimSuffix(prefix[1:], "/"))}
	for i, segment := range entry.segments {
		if name, ok := strings.CutPrefix(segment, ":"); ok {
			entry.segments[i] = "{" + name + "}"
		}
		entry.Prefix += "/" + entry.segments[i]
	}
	for _, known := range t.entries {
		if !slices.EqualFunc(known.segments, entry.segments, sameSegment) {
			continue
		}
		if known.Realm != realm {
			return "", fmt.Errorf("route prefix %s is declared as both %s and %s", entry.Prefix, known.Realm, realm)
		}
		return entry.Prefix, nil
	}
	t.entries = append(t.entries, entry)
	return entry.Prefix, nil
}

// Entries lists the prefixes in the order they were added.
func (t *Table) Entries() []Entry { return t.entries }

// Match returns the longest prefix of path, which is a request's escaped path or a route's pattern.
// Among equals, a literal segment beats a parameter, as in the router. With no match the realm is Web.
func (t *Table) Match(path string) (Entry, bool) {
	segments := split(path)
	var best Entry
	found := false
	for _, entry := range t.entries {
		if entry.covers(segments) && (!found || entry.beats(best)) {
			best, found = entry, true
		}
	}
	return best, found
}

func (e Entry) covers(segments []string) bool {
	return len(segments) >= len(e.segments) && slices.EqualFunc(e.segments, segments[:len(e.segments)],
		func(own, given string) bool { return own == given || isParameter(own) && given != "" })
}

func (e Entry) beats(other Entry) bool {
	if len(e.segments) != len(other.segments) {
		return len(e.segments) > len(other.segments)
	}
	for i, segment := range e.segments {
		if isParameter(segment) != isParameter(other.segments[i]) {
			return !isParameter(segment)
		}
	}
	return false
}

func split(path string) []string      { return strings.Split(path, "/")[1:] }
func isParameter(segment string) bool { return strings.HasPrefix(segment, "{") }
func sameSegment(a, b string) bool    { return a == b || isParameter(a) && isParameter(b) }
