package replay

import (
	"strings"
	"testing"
)

func TestLocalTimesAroundAChangeOfClocks(t *testing.T) {
	for _, c := range []struct{ zone, local, repeatedHour, want string }{
		{"America/Chicago", "2015-03-08 01:59:59", "reject", "2015-03-08T07:59:59Z"},
		{"America/Chicago", "2015-03-08 02:30:00", "later", "never happened"},
		{"America/Chicago", "2015-03-08 03:00:00", "reject", "2015-03-08T08:00:00Z"},
		{"America/Chicago", "2015-11-01 01:30:00", "reject", "pass --repeated-hour"},
		{"America/Chicago", "2015-11-01 01:30:00", "earlier", "2015-11-01T06:30:00Z"},
		{"America/Chicago", "2015-11-01 01:30:00", "later", "2015-11-01T07:30:00Z"},
		{"America/Chicago", "2015-11-01 02:00:00", "reject", "2015-11-01T08:00:00Z"},
		{"America/Chicago", "2015-11-01 01:30:00-06:00", "reject", "2015-11-01T07:30:00Z"},
		{"Australia/Lord_Howe", "2024-04-07 01:45:00", "later", "2024-04-06T15:15:00Z"},
		{"UTC-03:30", "2015-03-08 02:30:00", "reject", "2015-03-08T06:00:00Z"},
	} {
		zone, err := parseZone(c.zone)
		if err != nil {
			t.Fatal(err)
		}
		at, err := timeReader{zone, c.repeatedHour}.parse(c.local)
		got := formatTime(at)
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%s in %s (%s): got %s, want %s", c.local, c.zone, c.repeatedHour, got, c.want)
		}
	}
}
