package replay

import (
	"fmt"
	"slices"
	"strings"

	"modulith/platform/tabular"
)

// columnFlags name the columns that do not go by a usual name.
type columnFlags struct {
	AssetColumn     string   `placeholder:"NAME" help:"Column of the vehicle's id."`
	TimeColumn      string   `placeholder:"NAME" help:"Column of the timestamp, or of the time of day beside a date."`
	DateColumn      string   `placeholder:"NAME" help:"Column of the date, when the time of day is in another."`
	LatitudeColumn  string   `aliases:"lat-column" placeholder:"NAME" help:"Column of the latitude."`
	LongitudeColumn string   `aliases:"lon-column" placeholder:"NAME" help:"Column of the longitude."`
	SpeedColumn     string   `placeholder:"NAME" help:"Column of the speed."`
	HeadingColumn   string   `placeholder:"NAME" help:"Column of the heading, in degrees."`
	AltitudeColumn  string   `placeholder:"NAME" help:"Column of the altitude, in metres."`
	OdometerColumn  string   `placeholder:"NAME" help:"Column of the odometer, in km."`
	IgnoreColumn    []string `placeholder:"NAME" sep:"none" help:"Column to treat as unknown despite its name. May be repeated."`
	KeepColumns     bool     `help:"Send unknown columns as extra fields."`
}

// The keys of the columns. Those with a flag are named as in --KEY-column.
const (
	keyAsset      = "asset"
	keyDate       = "date"
	keyTime       = "time"
	keyLatitude   = "latitude"
	keyLongitude  = "longitude"
	keySpeed      = "speed"
	keyHeading    = "heading"
	keyAltitude   = "altitude"
	keyOdometer   = "odometer"
	keySatellites = "satellites"
)

// The names of a date with no time of day, and what may follow the name of any date or time.
const (
	dateOnlyStems = "date gps_date fecha fecha_gps"
	zoneSuffixes  = "utc gmt local"
)

// usualColumns lists each column's names, best first. A bare "id" is left out
// because it is as often a row counter, which would make each row a vehicle.
func usualColumns() []tabular.Column {
	const degrees, timeSuffixes = "deg degrees grados dd", zoneSuffixes + " ms s"
	return []tabular.Column{
		{Key: keyAsset, Names: names("asset_id asset vehicle_id vehicle id_vehiculo vehiculo device_id device imei "+
			"tracker_id tracker truck_id truck bus_id unit_id unidad id_dispositivo dispositivo movil camion activo "+
			"license_plate licence_plate plate patente placa matricula", "")},
		{Key: keyDate, Kind: tabular.Date, Names: names("timestamp datetime date_and_time fecha_hora fecha_y_hora marca_de_tiempo "+
			"marca_temporal fix_time gps_datetime recorded_at ts epoch unix_time "+dateOnlyStems, timeSuffixes)},
		{Key: keyTime, Kind: tabular.Date, Names: append(
			names("time gps_time device_time hora hora_gps tiempo", timeSuffixes), "utc_time", "local_time", "utc")},
		{Key: keyLatitude, Kind: tabular.SmallNumber, Names: names("latitude lat latitud gps_latitude gps_lat", degrees)},
		{Key: keyLongitude, Kind: tabular.SmallNumber, Names: names("longitude lon lng long longitud gps_longitude gps_lon gps_lng", degrees)},
		{Key: keySpeed, Kind: tabular.SmallNumber, Names: names(speedStems, speedSpellings())},
		{Key: keyHeading, Kind: tabular.SmallNumber, Names: names("heading course bearing rumbo gps_heading", degrees)},
		{Key: keyAltitude, Kind: tabular.Number, Names: names("altitude alt elevation ele altitud elevacion gps_altitude", "m meters metres metros")},
		{Key: keyOdometer, Kind: tabular.Number, Names: names("odometer odometro kilometraje", "km")},
		{Key: keySatellites, Kind: tabular.SmallNumber, Names: names("satellites sats satelites gps_satellites", "")},
	}
}

// names lists each stem alone and with each suffix, as in "Speed (mph)".
func names(stems, suffixes string) []string {
	var all []string
	for stem := range strings.FieldsSeq(stems) {
		all = append(all, stem)
		for suffix := range strings.FieldsSeq(suffixes) {
			all = append(all, stem+"_"+suffix)
		}
	}
	return all
}

// given returns the names that flags set, by key.
func (f columnFlags) given() map[string]string {
	return map[string]string{
		keyAsset: f.AssetColumn, keyDate: f.DateColumn, keyTime: f.TimeColumn,
		keyLatitude: f.LatitudeColumn, keyLongitude: f.LongitudeColumn, keySpeed: f.SpeedColumn,
		keyHeading: f.HeadingColumn, keyAltitude: f.AltitudeColumn, keyOdometer: f.OdometerColumn,
	}
}

// wanted is the usual columns as the flags amend them. A header that a flag
// names is withdrawn from every other column.
func (f columnFlags) wanted() []tabular.Column {
	given := f.given()
	claimed := tabular.Column{Names: slices.Clone(f.IgnoreColumn)}
	for _, name := range given {
		claimed.Names = append(claimed.Names, name)
	}
	matcher := tabular.NewMatcher([]tabular.Column{claimed})
	columns, dateOnly := usualColumns(), names(dateOnlyStems, zoneSuffixes)
	for i, column := range columns {
		if name := given[column.Key]; name != "" {
			columns[i].Names = []string{name}
			continue
		}
		columns[i].Names = slices.DeleteFunc(column.Names, func(name string) bool {
			// A timestamp named by flag must not lose to one found by its usual name.
			rival := column.Key == keyDate && f.TimeColumn != "" && !slices.Contains(dateOnly, name)
			return rival || len(matcher.Match([]string{name})) > 0
		})
	}
	return columns
}

// requireColumns says which flag would supply a column that the table lacks.
func requireColumns(table *tabular.Table, s settings) error {
	has := func(key string) bool { _, ok := table.Header(key); return ok }
	others := ""
	if unknown := table.Unknown(); len(unknown) > 0 {
		others = " (not recognised: " + strings.Join(unknown, ", ") + ")"
	}
	given := s.columns.given()
	for _, column := range s.table.Columns {
		if name := given[column.Key]; name != "" && !has(column.Key) {
			return fmt.Errorf("--%s-column: there is no column %q%s", column.Key, name, others)
		}
	}
	if !has(keyAsset) && s.assetID == "" {
		return fmt.Errorf("no column names the vehicle%s; pass --asset-column NAME, or --asset-id ID for the whole file", others)
	}
	for _, key := range []string{keyTime, keyLatitude, keyLongitude} {
		if found := has(key) || (key == keyTime && has(keyDate)); !found {
			return fmt.Errorf("no %s column%s; pass --%s-column NAME", key, others, key)
		}
	}
	return nil
}
