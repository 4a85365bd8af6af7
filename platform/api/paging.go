package api

import "gorm.io/gorm"

// Paging is the query of a list that is read by page number.
type Paging struct {
	Page int `query:"page" minimum:"0" maximum:"2147483647" doc:"From 0"`
	Size int `query:"size" default:"25" minimum:"1" maximum:"10000"`
}

// Window returns the page's bounds within a list of total items.
func (p Paging) Window(total int64) (from, to int) {
	start := min(int64(p.Page)*int64(p.Size), total)
	return int(start), int(min(start+int64(p.Size), total))
}

// Page is the output of such a list: a bare array, with the length of the whole list in a header.
type Page[T any] struct {
	Total int64 `header:"X-Total-Count"`
	Body  []T
}

// List reads one page of a query, whose order should end with a unique column.
func List[T any](query *gorm.DB, paging Paging) (*Page[T], error) {
	page := &Page[T]{Body: []T{}}
	query = query.Model(new(T)).Session(&gorm.Session{})
	if err := query.Count(&page.Total).Error; err != nil {
		return nil, err
	}
	from, to := paging.Window(page.Total)
	if from == to {
		return page, nil
	}
	return page, query.Offset(from).Limit(to - from).Find(&page.Body).Error
}
