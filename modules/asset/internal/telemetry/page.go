package telemetry

import (
	"encoding/base64"
	"encoding/binary"
	"strings"

	"modulith/modules/asset/internal/report"
	"modulith/platform/api"
	"modulith/platform/instant"
)

// A page ends early at this size: 10,000 of the largest reports would be gigabytes.
const maxPageBytes = 8 << 20

type page[T any] struct {
	api.Listing[T]
	room, bytes int
}

func newPage[T any](limit int) *page[T] {
	return &page[T]{Listing: api.Listing[T]{Items: []T{}}, room: limit}
}

func (p *page[T]) full() bool { return p.room <= 0 || p.bytes >= maxPageBytes }

func (p *page[T]) add(item T, bytes int) {
	p.Items, p.room, p.bytes = append(p.Items, item), p.room-1, p.bytes+bytes
}

func (p *page[T]) end() (*api.Body[api.Listing[T]], error) { return api.Reply(p.Listing, nil) }

// endBefore ends a page after which there is more.
func (p *page[T]) endBefore(cursor string) (*api.Body[api.Listing[T]], error) {
	p.NextCursor = &cursor
	return p.end()
}

// A cursor names a place in the order and not a count, so reports that arrive between two pages
// neither repeat nor hide others. Its first letter says what kind of list it is for.
const (
	assetCursorKind = "a"
	keyCursorKind   = "k"
)

func assetCursor(after string) string {
	return assetCursorKind + base64.RawURLEncoding.EncodeToString([]byte(after))
}

func assetAfter(cursor string) (string, error) {
	if cursor == "" {
		return "", nil
	}
	id := string(cursorData(cursor, assetCursorKind))
	if !report.ValidAssetID(id) {
		return "", api.ErrCursor
	}
	return id, nil
}

func keyCursor(next report.Key) string {
	data := binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, uint64(next.At)), uint64(next.Digest))
	return keyCursorKind + base64.RawURLEncoding.EncodeToString(data)
}

func keyFrom(cursor string) (report.Key, error) {
	data := cursorData(cursor, keyCursorKind)
	if len(data) != 16 {
		return report.Key{}, api.ErrCursor
	}
	key := report.Key{At: int64(binary.BigEndian.Uint64(data)), Digest: int64(binary.BigEndian.Uint64(data[8:]))}
	if key.At < instant.MinMilli || key.At > instant.MaxMilli {
		return report.Key{}, api.ErrCursor
	}
	return key, nil
}

// cursorData returns nil for anything but a cursor of that kind.
func cursorData(cursor, kind string) []byte {
	encoded, ok := strings.CutPrefix(cursor, kind)
	data, err := base64.RawURLEncoding.DecodeString(encoded)
	if !ok || err != nil {
		return nil
	}
	return data
}
