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

// Paging is the query of every list.
type Paging struct {
	Limit  int    `query:"limit" default:"1000" minimum:"1" maximum:"10000"`
	Cursor string `query:"cursor" doc:"The nextCursor of the page before"`
}

type page[T any] struct {
	Items      []T     `json:"items"`
	NextCursor *string `json:"nextCursor" doc:"Null on the last page"`
}

// Timeline is the query of a list in the order of time.
type Timeline struct {
	Paging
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
		return r, errCursor
	}
	return r, nil
}

// A cursor names a place in the order and not a count, so what arrives between two pages neither repeats nor hides others.
const (
	placeFormat  = "t%d.%d"
	devicePrefix = "d"
)

var errCursor = api.Invalid("cursor", "must be the nextCursor of an earlier page of this list")

func placeCursor(last store.Place) *string { return new(fmt.Sprintf(placeFormat, last.At, last.Seq)) }

func deviceCursor(last string) *string {
	return new(devicePrefix + base64.RawURLEncoding.EncodeToString([]byte(last)))
}

func deviceAfter(cursor string) (string, error) {
	encoded, ours := strings.CutPrefix(cursor, devicePrefix)
	id, err := base64.RawURLEncoding.DecodeString(encoded)
	if cursor != "" && (!ours || err != nil || !utf8.Valid(id) || strings.ContainsRune(string(id), 0)) {
		return "", errCursor
	}
	return string(id), nil
}
