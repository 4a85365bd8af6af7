package records

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/labstack/echo/v4"
	"gorm.io/gorm"

	"modulith/platform/api"
	"modulith/platform/tabular"
)

// export builds the whole file before it answers. A failure is then an error and never a short file,
// and a slow download holds no database connection.
func (s *Store[T]) export(c echo.Context) error {
	filter := Filter{Q: c.QueryParam("q"), Status: c.QueryParam("status")}
	query, err := s.filtered(c.Request().Context(), filter)
	if err != nil {
		return err
	}
	var header []string
	for _, f := range s.kind.Fields {
		header = append(header, f.Name)
	}
	var (
		file      bytes.Buffer
		writer    tabular.Writer
		mediaType string
	)
	format := strings.ToLower(cmp.Or(c.QueryParam("format"), "csv"))
	switch format {
	case "csv":
		mediaType = mediaCSV + "; charset=utf-8"
		writer, err = tabular.NewCSVWriter(&file, header)
	case "xlsx":
		mediaType = mediaXLSX
		writer, err = tabular.NewXLSXWriter(&file, s.kind.Name+"s", header)
	default:
		err = api.Invalid("format", "must be csv or xlsx")
	}
	if err != nil {
		return err
	}
	cells := make([]tabular.Cell, len(header))
	err = each(query, func(record *T) error {
		for i, f := range s.kind.Fields {
			cells[i] = f.Value(record).cell()
		}
		return writer.Write(cells...)
	})
	if err := errors.Join(err, writer.Close()); err != nil {
		return err
	}
	c.Response().Header().Set(echo.HeaderContentDisposition, fmt.Sprintf(`attachment; filename="%ss.%s"`, s.kind.Name, format))
	// In pieces, since the time limit is on each write.
	return c.Stream(http.StatusOK, mediaType, io.LimitReader(&file, int64(file.Len())))
}

// each visits a query's records in the order of their ids, and holds a few thousand at a time.
func each[T Record](query *gorm.DB, visit func(*T) error) error {
	const atOnce = 2000
	query = query.Session(&gorm.Session{})
	for last := int64(0); ; {
		var some []T
		if err := query.Where("id > ?", last).Order("id").Limit(atOnce).Find(&some).Error; err != nil {
			return err
		}
		for i := range some {
			last = baseOf(&some[i]).ID
			if err := visit(&some[i]); err != nil {
				return err
			}
		}
		if len(some) < atOnce {
			return nil
		}
	}
}
