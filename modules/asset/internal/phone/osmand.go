package phone

import (
	"cmp"
	"encoding/json"
	"errors"
	"net/url"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

const (
	kphPerKnot           = 1.852
	kphPerMeterPerSecond = 3.6
)

// OsmAnd reads the query and the form or JSON body of the OsmAnd protocol. Speed is in knots in
// parameters and in m/s in JSON. A token parameter is a credential, and is left out.
func OsmAnd(assetID string, query url.Values, body []byte, now time.Time) ([][]byte, error) {
	if IsJSON(body) {
		return osmAndJSON(assetID, trimmed(body))
	}
	form, err := url.ParseQuery(string(trimmed(body)))
	if err != nil {
		return nil, errors.New("must be a form, as in lat=1.5&lon=2.5, or JSON")
	}
	sent := map[string]string{}
	for _, values := range []url.Values{query, form} {
		for name := range values {
			if sent[name] = values.Get(name); !utf8.ValidString(name + sent[name]) {
				return nil, errors.New("must be UTF-8 text")
			}
		}
	}
	if delete(sent, "token"); len(sent) == 0 {
		return nil, errors.New("there are no parameters; send lat, lon and timestamp")
	}

	t := translated{AssetID: assetID, Timestamp: text(osmAndTime(sent["timestamp"], now))}
	if valid := sent["valid"]; valid != "0" && !strings.EqualFold(valid, "false") {
		latitude, longitude, _ := strings.Cut(sent["location"], ",")
		t.GPS = &gps{
			Latitude: text(cmp.Or(sent["lat"], latitude)), Longitude: text(cmp.Or(sent["lon"], longitude)),
			Speed: scaled(text(sent["speed"]), kphPerKnot), Heading: text(cmp.Or(sent["bearing"], sent["heading"])),
			Altitude: text(sent["altitude"]), Accuracy: text(sent["accuracy"]),
		}
	}
	if ignition := text(sent["ignition"]); ignition != nil {
		t.Sensors = &sensors{ignition}
	}
	t.battery(text(sent["batt"]), 1)
	t.alarm(sent["alarm"])
	if t.OsmAnd, err = json.Marshal(sent); err != nil {
		return nil, err
	}
	report, err := json.Marshal(t)
	return [][]byte{report}, err
}

// osmAndTime fills in what the protocol lets a sender leave out: the time, or in one form its zone.
func osmAndTime(sent string, now time.Time) string {
	if sent == "" {
		return strconv.FormatInt(now.UnixMilli(), 10)
	}
	if _, err := time.Parse(time.DateTime, sent); err == nil {
		return sent + "Z"
	}
	// An offset's unescaped plus sign arrives as a space.
	if i := strings.LastIndexByte(sent, ' '); i > len(time.DateOnly) && strings.Trim(sent[i+1:], "0123456789:") == "" {
		return sent[:i] + "+" + sent[i+1:]
	}
	return sent
}

func osmAndJSON(assetID string, body []byte) (reports [][]byte, err error) {
	var message struct{ Location value }
	if json.Unmarshal(body, &message) != nil || message.Location == nil {
		return nil, errors.New(`must be JSON with a "location"`)
	}
	locations, err := oneOrMany(message.Location)
	if err != nil {
		return nil, err
	}
	for _, sent := range locations {
		var location struct {
			Timestamp value
			Coords    *gps
			Battery   struct{ Level value }
			Extras    struct{ Alarm string }
		}
		if json.Unmarshal(sent, &location) != nil {
			return nil, errors.New(`"location" must be an object with timestamp and coords`)
		}
		t := translated{AssetID: assetID, Timestamp: location.Timestamp, GPS: location.Coords, OsmAnd: sent}
		if t.GPS != nil {
			t.GPS.Speed = scaled(t.GPS.Speed, kphPerMeterPerSecond)
		}
		t.battery(location.Battery.Level, 100)
		t.alarm(location.Extras.Alarm)
		report, err := json.Marshal(t)
		if err != nil {
			return nil, err
		}
		reports = append(reports, report)
	}
	return reports, nil
}
