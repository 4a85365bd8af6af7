package api

// Resume is the query of a list that is read by cursor.
type Resume struct {
	Limit  int    `query:"limit" default:"1000" minimum:"1" maximum:"10000"`
	Cursor string `query:"cursor" doc:"The nextCursor of the page before"`
}

// Listing is one page of such a list.
type Listing[T any] struct {
	Items      []T     `json:"items"`
	NextCursor *string `json:"nextCursor" doc:"Null on the last page"`
}

// ErrCursor answers a cursor that the list did not give out.
var ErrCursor = Invalid("cursor", "must be the nextCursor of an earlier page of this list")

// Cut makes a page of up to limit+1 items, the last of which only shows that there are more.
func Cut[T any](items []T, limit int, cursor func(T) string) Listing[T] {
	if len(items) <= limit {
		return Listing[T]{Items: append([]T{}, items...)}
	}
	return Listing[T]{Items: items[:limit], NextCursor: new(cursor(items[limit-1]))}
}
