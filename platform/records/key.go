package records

import (
	"strings"
	"unicode"

	"github.com/google/uuid"

	"modulith/platform/tabular"
)

// key is a value that no two records of a kind and organization may share.
type key struct{ field, value string }

// keys returns those of a settled record, the external id first.
func (k Kind[T]) keys(record *T) []key {
	var keys []key
	if id := baseOf(record).ExternalID; id != "" {
		keys = append(keys, key{externalIDField, id})
	}
	for _, f := range k.Fields {
		if f.Key != nil && *f.Key(record) != "" {
			keys = append(keys, key{f.Name, *f.Key(record)})
		}
	}
	return keys
}

// bare makes "AB·CD-12" and "abcd12" the same. What people write for "none" identifies nothing.
func bare(text string) string {
	switch folded := tabular.Fold(text); folded {
	case "n/a", "#n/a", "na", "n/d", "#n/d", "s/n", "s/i", "null", "none", "nan", `\n`, "0":
		return ""
	default:
		return lettersAndDigits(folded)
	}
}

func lettersAndDigits(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return r
		}
		return -1
	}, text)
}

// identify gives a new record its entity id, and an external id if it came without.
func (k Kind[T]) identify(record *T, free func(key) bool) {
	base := baseOf(record)
	base.EntityID = uuid.NewString()
	if base.ExternalID != "" {
		return
	}
	base.ExternalID = base.EntityID
	if k.ExternalID != nil && free(key{externalIDField, k.ExternalID(record)}) {
		base.ExternalID = k.ExternalID(record)
	}
}
