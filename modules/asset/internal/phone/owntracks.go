package phone

import (
	"encoding/json"
	"errors"
)

// OwnTracks reads a message of the OwnTracks apps, whose speed is in km/h. An empty one, and one that is
// no location, gives no report: the app sends nothing further until it has been accepted.
func OwnTracks(assetID string, body []byte) (reports [][]byte, err error) {
	if body = trimmed(body); len(body) == 0 {
		return nil, nil
	}
	errShape := errors.New(`must be a JSON object with a "_type"`)
	messages, err := oneOrMany(body)
	if err != nil {
		return nil, errShape
	}
	for _, sent := range messages {
		var m struct {
			Type                                    string `json:"_type"`
			Tst, Lat, Lon, Vel, Cog, Alt, Acc, Batt value
		}
		switch err := json.Unmarshal(sent, &m); {
		case err != nil:
			return nil, errShape
		case m.Type == "encrypted":
			// Accepting it would lose the position; refused, it stays in the app's queue.
			return nil, errors.New("the message is encrypted; clear the encryption key in the app")
		case m.Type != "location":
			continue
		}
		t := translated{AssetID: assetID, Timestamp: m.Tst, OwnTracks: sent,
			GPS: &gps{Latitude: m.Lat, Longitude: m.Lon, Speed: m.Vel, Heading: m.Cog, Altitude: m.Alt, Accuracy: m.Acc}}
		t.battery(m.Batt, 1)
		report, err := json.Marshal(t)
		if err != nil {
			return nil, err
		}
		reports = append(reports, report)
	}
	return reports, nil
}
