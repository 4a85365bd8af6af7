package alerts

import (
	"strconv"
	"strings"
	"time"

	"gorm.io/gorm"

	"modulith/platform/api"
	"modulith/platform/instant"
)

// timeCursor names a place in a list that is ordered by a time and then by rest.
func timeCursor(at time.Time, rest string) string {
	return strconv.FormatInt(at.UnixMilli(), 10) + "_" + rest
}

func readTimeCursor(cursor string) (at time.Time, rest string, err error) {
	first, rest, ok := strings.Cut(cursor, "_")
	milli, err := strconv.ParseInt(first, 10, 64)
	if !ok || err != nil || milli < instant.MinMilli || milli > instant.MaxMilli {
		return at, "", api.ErrCursor
	}
	return time.UnixMilli(milli).UTC(), rest, nil
}

type order struct{ by, after string }

var (
	oldestFirst = order{"id", "id > ?"}
	newestFirst = order{"id DESC", "id < ?"}
)

// listByID reads one page of a query in the order of its ids.
func listByID[T any](query *gorm.DB, paging api.Resume, o order, id func(T) int64) (*api.Body[api.Listing[T]], error) {
	if paging.Cursor != "" {
		last, err := strconv.ParseInt(paging.Cursor, 10, 64)
		if err != nil {
			return nil, api.ErrCursor
		}
		query = query.Where(o.after, last)
	}
	var items []T
	err := query.Order(o.by).Limit(paging.Limit + 1).Find(&items).Error
	return api.Reply(api.Cut(items, paging.Limit, func(item T) string { return strconv.FormatInt(id(item), 10) }), err)
}
