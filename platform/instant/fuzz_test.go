package instant_test

import (
	"strconv"
	"testing"
	"time"

	"modulith/platform/instant"
)

// Parse agrees with the standard library on RFC 3339, and whatever it accepts reads the same when written out again.
func FuzzParse(f *testing.F) {
	for _, text := range []string{
		"2026-05-04T09:15:00.1239-04:00", "2026-05-04 09:15 +03", "2016-12-31T23:59:60Z", "0001-01-01T00:00:00+00:01",
		"9999-12-31T23:59:59.9999Z", "1969-12-31T23:59:59,5 utc", "1700000000.001", "99999999999", "100000000000", "-1",
	} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, err := instant.Parse(text)
		// The library also takes some forms that the RFC does not, so only those that it would write count.
		if want, unread := time.Parse(time.RFC3339Nano, text); unread == nil && want.Format(time.RFC3339Nano) == text {
			_, offset := want.Zone()
			valid := want.UnixMilli() >= instant.MinMilli && want.UnixMilli() <= instant.MaxMilli && max(offset, -offset) < 24*3600
			if valid != (err == nil) || valid && got.UnixMilli() != want.UnixMilli() {
				t.Fatalf("got %v (%v), want %v", got, err, want)
			}
		}
		if err != nil {
			return
		}
		if got.Location() != time.UTC || got.Nanosecond()%1e6 != 0 {
			t.Fatalf("%v is not in UTC and whole milliseconds", got)
		}
		forms := []string{got.Format(time.RFC3339Nano)}
		if got.Year() > 1973 {
			forms = append(forms, strconv.FormatInt(got.UnixMilli(), 10))
		}
		for _, form := range forms {
			if again, err := instant.Parse(form); err != nil || !again.Equal(got) {
				t.Fatalf("%v written as %s reads as %v (%v)", got, form, again, err)
			}
		}
	})
}
