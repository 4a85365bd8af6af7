package replay

import (
	"cmp"
	"encoding/xml"
	"errors"
	"io"
	"strings"

	"modulith/platform/tabular"
)

// gpxKeys maps a point's attributes and elements to columns. GPX 1.1 moved
// speed and course into vendors' extensions, so they are taken at any depth.
var gpxKeys = map[string]string{
	"lat": keyLatitude, "lon": keyLongitude, "time": keyTime, "ele": keyAltitude, "speed": keySpeed,
	"course": keyHeading, "bearing": keyHeading, "heading": keyHeading, "sat": keySatellites,
}

// gpxElement is any element, whatever its namespace.
type gpxElement struct {
	XMLName  xml.Name
	Attrs    []xml.Attr   `xml:",any,attr"`
	Text     string       `xml:",chardata"`
	Children []gpxElement `xml:",any"`
}

// collect keeps the first value it meets for each key.
func (e gpxElement) collect(values textValues) {
	set := func(name, text string) {
		if key, ok := gpxKeys[strings.ToLower(name)]; ok && values[key] == "" {
			values[key] = strings.TrimSpace(text)
		}
	}
	set(e.XMLName.Local, e.Text)
	for _, attr := range e.Attrs {
		set(attr.Name.Local, attr.Value)
	}
	for _, child := range e.Children {
		child.collect(values)
	}
}

// gpxRows yields the track points, each numbered by the line it starts on.
// Waypoints and routes are places and plans, not where a vehicle was.
func gpxRows(text tabular.TextFile, s settings) rowSeq {
	return func(yield func(row, error) bool) {
		if err := readGPX(text.Reader(), s, func(r row) bool { return yield(r, nil) }); err != nil {
			yield(row{}, err)
		}
	}
}

func readGPX(in io.Reader, s settings, yield func(row) bool) error {
	decoder := xml.NewDecoder(in)
	// The text is UTF-8 by now, whatever its declaration says.
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	decoder.Entity = xml.HTMLEntity
	var (
		path   []string
		track  string
		points int
	)
	for {
		line, _ := decoder.InputPos()
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			if points == 0 {
				return errors.New("the file has no GPX track points (<trkpt>)")
			}
			return nil
		}
		if err != nil {
			return err
		}
		if _, isEnd := token.(xml.EndElement); isEnd {
			path = path[:len(path)-1]
		}
		start, isStart := token.(xml.StartElement)
		if !isStart {
			continue
		}
		switch name := start.Name.Local; {
		case name == "trkpt":
			var point gpxElement
			if err := decoder.DecodeElement(&point, &start); err != nil {
				return err
			}
			points++
			report, problem := gpxReport(point, cmp.Or(s.assetID, strings.TrimSpace(track)), s)
			if !yield(row{line, report, problem}) {
				return nil
			}
		case name == "name" && len(path) > 0 && path[len(path)-1] == "trk":
			if err := decoder.DecodeElement(&track, &start); err != nil {
				return err
			}
		case name == "trk":
			track = ""
			fallthrough
		default:
			path = append(path, name)
		}
	}
}

func gpxReport(point gpxElement, assetID string, s settings) ([]byte, error) {
	if assetID == "" {
		return nil, errNoAsset
	}
	values := textValues{}
	point.collect(values)
	at, err := s.times.parse(values[keyTime])
	if err != nil {
		return nil, err
	}
	return buildReport(assetID, at, values.number, cmp.Or(s.speedUnit, metresPerSecond), nil)
}
