package ldap

import (
	"fmt"
	"slices"
	"strings"

	goldap "github.com/go-ldap/ldap/v3"
)

// noAttributes asks a search for DNs alone (RFC 4511, 4.5.1.8).
const noAttributes = "1.1"

// groups reads the entry's groups from its own attribute, or else by searching for groups that name it.
func (d *Directory) groups(conn *goldap.Conn, entry *goldap.Entry) ([]string, error) {
	var groups []string
	if d.groupAttribute != "" {
		groups = entry.GetEqualFoldAttributeValues(d.groupAttribute)
	} else {
		result, err := conn.Search(&goldap.SearchRequest{
			BaseDN: d.groupBaseDN, Scope: goldap.ScopeWholeSubtree, Attributes: []string{noAttributes},
			Filter: fillFilter(d.groupFilter, entry.DN, entry.GetEqualFoldAttributeValue(d.nameAttribute)),
		})
		if err != nil {
			return nil, fmt.Errorf("search MIOT_LDAP_GROUP_BASE_DN: %w", err)
		}
		for _, group := range result.Entries {
			groups = append(groups, group.DN)
		}
	}
	for i, group := range groups {
		dn, err := goldap.ParseDN(group)
		if err != nil {
			return nil, fmt.Errorf("the group %q is not a DN: %w", group, err)
		}
		groups[i] = normalise(dn)
	}
	slices.Sort(groups)
	return slices.Compact(groups), nil
}

func fillFilter(filter, dn, name string) string {
	return strings.NewReplacer("{dn}", goldap.EscapeFilter(dn), "{name}", goldap.EscapeFilter(name)).Replace(filter)
}

// normalise differs from DN.String in leaving letters outside ASCII as an operator would type them.
func normalise(dn *goldap.DN) string {
	names := make([]string, len(dn.RDNs))
	for i, name := range dn.RDNs {
		parts := make([]string, len(name.Attributes))
		for j, part := range name.Attributes {
			parts[j] = strings.ToLower(part.Type + "=" + goldap.EscapeDN(part.Value))
		}
		slices.Sort(parts)
		names[i] = strings.Join(parts, "+")
	}
	return strings.Join(names, ",")
}
