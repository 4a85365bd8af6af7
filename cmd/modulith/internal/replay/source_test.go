package replay

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"modulith/platform/tabular"
)

func workbook(t *testing.T, header []string, cells ...tabular.Cell) string {
	t.Helper()
	var file strings.Builder
	writer, err := tabular.NewXLSXWriter(&file, "Positions", header)
	if err != nil {
		t.Fatal(err)
	}
	if err := errors.Join(writer.Write(cells...), writer.Close()); err != nil {
		t.Fatal(err)
	}
	return file.String()
}

func TestEveryFormatGivesTheSameReport(t *testing.T) {
	const (
		want  = `{"asset_id":"007","timestamp":"2026-05-14T13:15:00Z","gps":{"latitude":-33.047,"longitude":-71.613,"speed":36}}`
		local = "--timezone=America/Santiago"
		flat  = `{"vehicle":"007","ts":1778764500,"lat":-33.047,"lng":"-71.613","speed_mps":10,"trip":4}`
	)
	number := tabular.NumberCell
	for name, c := range map[string]struct{ file, flags string }{
		"CSV":               {"vehicle_id,timestamp,speed,latitude,longitude\n007,2026-05-14T09:15:00-04:00,36.0,-33.047,-71.613", ""},
		"Spanish":           {"Patente;Fecha;Hora;Velocidad (m/s);Latitud;Longitud\n007;14-05-2026;9:15;10;-33,047;-71,613", local},
		"midnight and time": {"asset,date,time,speed,lat,lon\n007,2026-05-14 00:00:00,9:15 AM,36,-33.047,-71.613", "--timezone=UTC-4"},
		"date repeated":     {"asset,date,time,speed,lat,lon\n007,2026-05-14,2026-05-14T13:15:00Z,36,-33.047,-71.613", ""},
		"UTC in the header": {"asset,Time (UTC),SpeedKmph,lat,lon\n007,2026-05-14 13:15,36,-33.047,-71.613", local},
		"epoch":             {"time,speed,lat,lon\n1778764500000,10,-33.047,-71.613", "--asset-id=007 --speed-unit=m/s"},
		"columns by flag": {"n,timestamp,at,kms,y,x,heading\n007,1778760000,1778764500,36,-33.047,-71.613,NE",
			"--asset-column=n --time-column=at --speed-column=kms --lat-column=y --longitude-column=X --ignore-column=heading"},
		"GMT date, time by flag": {"asset,Date (GMT),at,speed,lat,lon\n007,2026-05-14,13:15,36,-33.047,-71.613", "--time-column=at"},
		"XLSX": {workbook(t, []string{"asset", "date", "time", "speed", "lat", "lon"},
			tabular.TextCell("007"), number(46156), number(9.25/24), number(36), number(-33.047), number(-71.613)), local},
		"GPX": {`<?xml version="1.0" encoding="UTF-16"?><gpx xmlns:v="urn:v"><metadata><name>Export</name></metadata><trk><name>007</name><trkseg>
			<trkpt lat="-33.047" lon="-71.613"><time>2026-05-14T13:15:00Z</time><extensions><v:x><v:speed>10</v:speed></v:x></extensions></trkpt>
			</trkseg></trk></gpx>`, ""},
		"flat NDJSON":   {"\ufeff" + flat + "\r\n\r\n", ""},
		"JSON array":    {"[\n" + flat + "\n]\n", ""},
		"indented JSON": {strings.Replace(flat, "{", "{\n  ", 1), ""},
	} {
		t.Run(name, func(t *testing.T) {
			got := replay(t, c.file, nil, strings.Fields(c.flags)...)
			if got.err != nil || !slices.Equal(got.reports, []string{want}) {
				t.Errorf("sent %s, error %v\nwant %s", got.reports, got.err, want)
			}
		})
	}
}

func TestReportContent(t *testing.T) {
	const head = "asset,time,lat,lon,"
	const start = "\nA,1778764500,1,2,"
	for _, c := range []struct{ file, flags, want string }{
		{head + "speed_mph" + start + "10", "", `"speed":16.09344}`},
		{head + "speed_mph" + start + "10", "--speed-unit=Knots", `"speed":18.52}`},
		{head + "speed,rumbo,Odómetro" + start + "n/a,270,80412.3", "", `"longitude":2,"heading":270},"sensors":{"odometer":80412.3}}`},
		{head + "z,gps,b" + start + "007,ok,", "--keep-columns", `"longitude":2},"column_gps":"ok","z":"007"}`},
		{`{"timestamp":"2026-05-14 13:15","gps":{"speed":"10"},"x":{"n":12345678901234567890}}`, "--asset-id=A --timezone=UTC --speed-unit=mps",
			`{"asset_id":"A","gps":{"speed":36},"timestamp":"2026-05-14T13:15:00Z","x":{"n":12345678901234567890}}`},
		{"<?xml version='1.0' encoding='windows-1251'?><gpx><trk><name>\xcc\xee\xf1\xea\xe2\xe0</name>" +
			"<trkpt lat='1' lon='2'><time>2026-05-14T13:15:00Z</time></trkpt></trk></gpx>", "", `"asset_id":"Москва"`},
	} {
		got := replay(t, c.file, nil, strings.Fields(c.flags)...)
		if got.err != nil || len(got.reports) != 1 || !strings.Contains(got.reports[0], c.want) {
			t.Errorf("sent %s, error %v; want %s", got.reports, got.err, c.want)
		}
	}
}

func TestRejectionsNameTheLine(t *testing.T) {
	for file, want := range map[string]string{
		"cut\":1}\n\n{\"asset_id\":\"A\",\"timestamp\":1778764500}\n[]\n": "row 1: not valid JSON: invalid character 'c' looking for beginning of value\n" +
			"row 4: not a JSON object\n1 accepted, 0 duplicates, 2 rejected\n",
		"<gpx>\r<trk><name>A</name>\r<trkpt lat='1' lon='2'/></trk></gpx>": "row 3: the time is missing\n0 accepted, 0 duplicates, 1 rejected\n",
	} {
		if got := replay(t, file, nil); got.stdout != want {
			t.Errorf("stdout %q, error %v; want %q", got.stdout, got.err, want)
		}
	}
}
