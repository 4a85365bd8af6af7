package view

import (
	"encoding/base64"
	"fmt"
	"strings"
	"unicode/utf8"

	"modulith/modules/stream/internal/store"
	"modulith/platform/api"
	"modulith/platform/instant"
)

// Timeline is the query of a list in the order of time.
type Timeline struct {
	api.Resume
	api.Span
	Order string `query:"order" enum:"asc,desc" default:"asc"`
}

// asRange asks for one more than the page holds, which tells whether another follows.
func (t Timeline) asRange() (store.Range, error) {
	from, to, err := t.Times()
	r := store.Range{From: from.UnixMilli(), To: to.UnixMilli(), NewestFirst: t.Order == "desc", Limit: t.Limit + 1}
	if err != nil || t.Cursor == "" {
		return r, err
	}
	r.After = new(store.Place)
	_, err = fmt.Sscanf(t.Cursor, placeFormat, &r.After.At, &r.After.Seq)
	if err != nil || *placeCursor(*r.After) != t.Cursor || r.After.At < instant.MinMilli || r.After.At > instant.MaxMilli {
		return r, api.ErrCursor
	}
	return r, nil
}

// A cursor names a place in the order and not a count, so what arrives between two pages neither repeats nor hides others.
const (
	placeFormat  = "t%d.%d"
	devicePrefix = "d"
)

func placeCursor(last store.Place) *string { return new(fmt.Sprintf(placeFormat, last.At, last.Seq)) }

func deviceCursor(last Camera) string {
	return devicePrefix + base64.RawURLEncoding.EncodeToString([]byte(last.DeviceID))
}

func deviceAfter(cursor string) (string, error) {
	encoded, ours := strings.CutPrefix(cursor, devicePrefix)
	id, err := base64.RawURLEncoding.DecodeString(encoded)
	if cursor != "" && (!ours || err != nil || !utf8.Valid(id) || strings.ContainsRune(string(id), 0)) {
		return "", api.ErrCursor
	}
	return string(id), nil
}
