package api

import "gorm.io/gorm"

// Paging is the query of a list that is read by page number.
type Paging struct {
	Page int `query:"page" minimum:"0" maximum:"1000000" doc:"From 0"`
	Size int `query:"size" default:"25" minimum:"1" maximum:"1000"`
}

// Page is the output of such a list: a bare array, with the length of the whole list in a header.
type Page[T any] struct {
	Total int64 `header:"X-Total-Count"`
	Body  []T
}

// List reads one page of an ordered query.
func List[T any](query *gorm.DB, paging Paging) (*Page[T], error) {
	page := &Page[T]{Body: []T{}}
	query = query.Model(new(T)).Session(&gorm.Session{})
	if err := query.Count(&page.Total).Error; err != nil {
		return nil, err
	}
	return page, query.Offset(paging.Page * paging.Size).Limit(paging.Size).Find(&page.Body).Error
}
