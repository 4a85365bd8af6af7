package telemetry

import (
	"context"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strconv"
	"strings"
	"time"

	"modulith/modules/asset/internal/report"
	"modulith/platform/api"
	"modulith/platform/tabular"
)

var positionColumns = []string{"asset_id", "timestamp", "latitude", "longitude", "speed_kph", "heading", "altitude", "accuracy"}

func positionCells(assetID string, at int64, fix *report.Fix) []tabular.Cell {
	cells := append(make([]tabular.Cell, 0, 16), tabular.TextCell(assetID), tabular.TextCell(timeText(at)))
	if fix == nil {
		return cells[:len(positionColumns)]
	}
	cells = append(cells, tabular.NumberCell(fix.Latitude), tabular.NumberCell(fix.Longitude))
	for _, value := range []report.Optional{fix.Speed, fix.Heading, fix.Altitude, fix.Accuracy} {
		cells = append(cells, tabular.OptionalCell(value.Pointer()))
	}
	return cells
}

func timeText(at int64) string { return timeAt(at).Format(time.RFC3339Nano) }

// writeTable writes a row for each item.
func writeTable[T any](out io.Writer, format, name string, header []string, items iter.Seq2[T, error], row func(T) ([]tabular.Cell, error)) error {
	table, err := tabular.NewWriter(out, format, name, header)
	if err != nil {
		return err
	}
	return errors.Join(each(items, func(item T) error {
		cells, err := row(item)
		if err != nil {
			return err
		}
		return table.Write(cells...)
	}), table.Close())
}

func each[T any](items iter.Seq2[T, error], visit func(T) error) error {
	for item, err := range items {
		if err == nil {
			err = visit(item)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// writeBetween writes each item's text between an opening and a closing.
func writeBetween[T any](out io.Writer, opening, closing string, items iter.Seq2[T, error], text func(T) ([]byte, error)) error {
	if _, err := io.WriteString(out, opening); err != nil {
		return err
	}
	err := each(items, func(item T) error {
		piece, err := text(item)
		if err == nil {
			_, err = out.Write(piece)
		}
		return err
	})
	if err == nil {
		_, err = io.WriteString(out, closing)
	}
	return err
}

func (r *Reader) exportPositions(ctx context.Context, q *HistoryQuery, format string) (api.File, error) {
	h, err := r.history(ctx, q)
	positions := r.store.Positions(ctx, h.clients, q.AssetID, h.span.From.At, h.span.To)
	return api.File{Name: q.AssetID + "-positions", Write: func(out io.Writer) error {
		switch format {
		case "gpx":
			return writeGPX(out, q.AssetID, positions)
		case "geojson":
			return writeGeoJSON(out, q.AssetID, positions)
		}
		return writeTable(out, format, "positions", positionColumns, positions, func(p report.Position) ([]tabular.Cell, error) {
			return positionCells(q.AssetID, p.At, &p.Fix), nil
		})
	}}, err
}

// decimal has no exponent, which XML's decimals do not allow.
func decimal(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }

// writeGPX writes GPX 1.1, which has speed (in m/s) and course only as an extension.
func writeGPX(out io.Writer, assetID string, positions iter.Seq2[report.Position, error]) error {
	var name strings.Builder
	if err := xml.EscapeText(&name, []byte(assetID)); err != nil {
		return err
	}
	opening := xml.Header + `<gpx version="1.1" creator="Modulith" xmlns="http://www.topografix.com/GPX/1/1"` +
		` xmlns:gpxtpx="http://www.garmin.com/xmlschemas/TrackPointExtension/v2">` + "\n<trk><name>" + name.String() + "</name><trkseg>\n"
	return writeBetween(out, opening, "</trkseg></trk></gpx>\n", positions, func(p report.Position) ([]byte, error) {
		if p.Longitude == 180 {
			p.Longitude = -180 // the format's range leaves the former out
		}
		point := fmt.Appendf(nil, `<trkpt lat="%s" lon="%s">`, decimal(p.Latitude), decimal(p.Longitude))
		if p.Altitude.Known {
			point = fmt.Appendf(point, "<ele>%s</ele>", decimal(p.Altitude.Value))
		}
		point = fmt.Appendf(point, "<time>%s</time>", timeText(p.At))
		var more []byte
		if p.Speed.Known {
			more = fmt.Appendf(more, "<gpxtpx:speed>%s</gpxtpx:speed>", decimal(rounded(p.Speed.Value/3.6, 1e4)))
		}
		if p.Heading.Known {
			more = fmt.Appendf(more, "<gpxtpx:course>%s</gpxtpx:course>", decimal(p.Heading.Value))
		}
		if more != nil {
			point = fmt.Appendf(point, "<extensions><gpxtpx:TrackPointExtension>%s</gpxtpx:TrackPointExtension></extensions>", more)
		}
		return append(point, "</trkpt>\n"...), nil
	})
}

// writeGeoJSON writes points and not a line, so that each keeps its time and none has to be cut at the 180th meridian.
func writeGeoJSON(out io.Writer, assetID string, positions iter.Seq2[report.Position, error]) error {
	separator := "\n"
	return writeBetween(out, `{"type":"FeatureCollection","features":[`, "\n]}\n", positions, func(p report.Position) ([]byte, error) {
		properties, err := json.Marshal(struct {
			AssetID string `json:"assetId"`
			Position
		}{assetID, newPosition(p)})
		feature := fmt.Appendf(nil, `%s{"type":"Feature","geometry":{"type":"Point","coordinates":[%s,%s]},"properties":%s}`,
			separator, decimal(p.Longitude), decimal(p.Latitude), properties)
		separator = ",\n"
		return feature, err
	})
}

// A spreadsheet's cell holds no more characters than this.
const maxCellLength = 32767

func (r *Reader) exportReports(ctx context.Context, q *HistoryQuery, format string) (api.File, error) {
	h, err := r.history(ctx, q)
	records := r.store.Records(ctx, h.clients, q.AssetID, h.span)
	return api.File{Name: q.AssetID + "-reports", Write: func(out io.Writer) error {
		if format == "ndjson" {
			return writeBetween(out, "", "", records, func(record report.Record) ([]byte, error) {
				return append(slices.Clip(record.Body), '\n'), nil
			})
		}
		header := slices.Concat(positionColumns, []string{"ignition", "events", "report"})
		return writeTable(out, format, "reports", header, records, func(record report.Record) ([]tabular.Cell, error) {
			reading, err := record.Interpret()
			ignition, body := "", string(record.Body)
			if reading.Ignition != nil {
				ignition = strconv.FormatBool(*reading.Ignition)
			}
			var events []string
			for _, event := range reading.Events {
				events = append(events, event.Type)
			}
			if format == "xlsx" && len(body) > maxCellLength {
				body = "too long for a cell; export as CSV or NDJSON"
			}
			return append(positionCells(q.AssetID, record.At, reading.Fix),
				tabular.TextCell(ignition), tabular.TextCell(strings.Join(events, ", ")), tabular.TextCell(body)), err
		})
	}}, err
}
