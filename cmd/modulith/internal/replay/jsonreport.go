package replay

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"modulith/platform/instant"
	"modulith/platform/tabular"
)

// jsonReader makes reports from JSON objects. An object is either a report
// already, or a flat record whose keys are read like a table's headers.
type jsonReader struct {
	settings
	matcher tabular.Matcher
	ignored map[string]bool
	noted   bool
}

func newJSONReader(s settings) *jsonReader {
	return &jsonReader{settings: s, matcher: tabular.NewMatcher(s.table.Columns), ignored: map[string]bool{}}
}

func (j *jsonReader) row(item jsonItem, assets *assetChooser) (row, error) {
	r := row{number: item.number}
	var fields object
	err := json.Unmarshal(item.text, &fields)
	if syntax, broken := errors.AsType[*json.SyntaxError](err); broken {
		r.problem = fmt.Errorf("not valid JSON: %w", syntax)
		return r, nil
	}
	if err != nil || fields == nil {
		r.problem = errors.New("not a JSON object")
		return r, nil
	}

	names := j.flatNames(fields)
	assetField := "asset_id"
	if names != nil {
		assetField = names[keyAsset]
	}
	assetID, err := assets.choose(jsonText(fields[assetField]))
	switch {
	case err != nil:
		return r, err
	case assetID == "":
		r.problem = errNoAsset
	case names != nil:
		r.report, r.problem = j.fromFlat(assetID, fields, names)
	default:
		r.report, r.problem = j.amend(fields)
	}
	return r, nil
}

// flatNames returns the field that holds each column, or nil for a report. Sent
// as it is, a flat record would be accepted and stored without its position.
func (j *jsonReader) flatNames(fields object) map[string]string {
	if strings.HasPrefix(string(fields["gps"]), "{") {
		return nil
	}
	header := slices.Sorted(maps.Keys(fields))
	names := map[string]string{}
	for key, i := range j.matcher.Match(header) {
		names[key] = header[i]
	}
	if names[keyLatitude] == "" && names[keyLongitude] == "" {
		return nil
	}
	return names
}

func (j *jsonReader) fromFlat(assetID string, fields object, names map[string]string) ([]byte, error) {
	values := textValues{}
	for key, name := range names {
		values[key] = jsonText(fields[name])
		delete(fields, name)
	}
	if !j.columns.KeepColumns {
		for name := range fields {
			j.ignored[name] = true
		}
		fields = nil
	}
	text, header := values[keyDate], names[keyDate]
	if clock := values[keyTime]; clock != "" && (text == "" || len(text) == len("2006-01-02") && text[4] == '-') {
		text, header = strings.TrimSpace(text+" "+clock), names[keyTime]
	}
	at, err := j.times.under(header).parse(text)
	if err != nil {
		return nil, err
	}
	return buildReport(assetID, at, values.number, cmp.Or(j.speedUnit, unitInHeader(names[keySpeed]), kmPerHour), fields)
}

// amend changes only what a flag asks for. The rest is the server's to judge.
func (j *jsonReader) amend(fields object) ([]byte, error) {
	if j.assetID != "" {
		fields["asset_id"] = jsonString(j.assetID)
	}
	text := jsonText(fields["timestamp"])
	if _, err := instant.Parse(text); errors.Is(err, instant.ErrNoZone) {
		at, err := j.times.parse(text)
		if err != nil {
			return nil, err
		}
		fields["timestamp"] = jsonString(formatTime(at))
	}
	if j.speedUnit != 0 && j.speedUnit != kmPerHour {
		if err := convertSpeed(fields, j.speedUnit); err != nil {
			return nil, err
		}
	}
	return json.Marshal(fields)
}

func convertSpeed(fields object, unit speedUnit) error {
	if !strings.HasPrefix(string(fields["gps"]), "{") {
		return nil
	}
	var position object
	if err := json.Unmarshal(fields["gps"], &position); err != nil {
		return err
	}
	speed, present, err := textValues{keySpeed: jsonText(position["speed"])}.number(keySpeed)
	if !present {
		return err
	}
	if position["speed"], err = json.Marshal(unit.toKMH(speed)); err != nil {
		return err
	}
	fields["gps"], err = json.Marshal(position)
	return err
}

// noteIgnored speaks once, though the file is read twice.
func (j *jsonReader) noteIgnored() {
	if len(j.ignored) > 0 && !j.noted {
		j.noted = true
		j.note(ignoredNote(slices.Sorted(maps.Keys(j.ignored))))
	}
}

// jsonText is a string's content or a number's digits; null is empty.
func jsonText(value json.RawMessage) string {
	var text string
	if json.Unmarshal(value, &text) != nil {
		return string(value)
	}
	return strings.TrimSpace(text)
}
