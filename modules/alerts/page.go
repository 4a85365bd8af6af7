package alerts

import (
	"context"
	"errors"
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

// find reads one of the organization's records. noun is what a 404 calls it.
func find[T any](query *gorm.DB, noun string, id int64) (T, error) {
	var record T
	err := query.Where("id = ?", id).Take(&record).Error
	if errors.Is(err, gorm.ErrRecordNotFound) {
		err = api.NotFound("there is no %s %d", noun, id)
	}
	return record, err
}

// getter is the handler that answers one record.
func getter[T any](s *service, noun string) func(context.Context, *api.ByID) (*api.Body[T], error) {
	return func(ctx context.Context, in *api.ByID) (*api.Body[T], error) {
		return api.Reply(find[T](s.db.Read(ctx), noun, in.ID))
	}
}

// checkRoom refuses a new record to an organization that has the most it may.
func checkRoom[T any](tx *gorm.DB, nouns string, most int64) error {
	var count int64
	if err := tx.Model(new(T)).Count(&count).Error; err != nil || count < most {
		return err
	}
	return api.Conflict("an organization may have at most %d %s", most, nouns)
}

// set copies a field of a change, unless it was left out.
func set[T any](field, given *T) {
	if given != nil {
		*field = *given
	}
}

// valueOf reads an optional field, as zero if it is absent.
func valueOf[T any](optional *T) (value T) {
	set(&value, optional)
	return value
}
