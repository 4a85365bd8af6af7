package instant_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"modulith/platform/instant"
)

func TestParse(t *testing.T) {
	for text, want := range map[string]string{
		"2026-05-04T09:15:00-04:00":      "2026-05-04T13:15:00Z",
		"2026-05-04 09:15:00+0300":       "2026-05-04T06:15:00Z",
		"2026-05-04 09:15:00 -0330":      "2026-05-04T12:45:00Z",
		"2026-05-04T09:15:00+03":         "2026-05-04T06:15:00Z",
		"2026-05-04T09:15:00 03:00":      "2026-05-04T06:15:00Z",
		" 2026-05-04t09:15:00z\n":        "2026-05-04T09:15:00Z",
		"2026-05-04 09:15:00 UTC":        "2026-05-04T09:15:00Z",
		"2026-05-04T09:15Z":              "2026-05-04T09:15:00Z",
		"2026-05-04T09:15:00,25Z":        "2026-05-04T09:15:00.25Z",
		"2026-05-04T09:15:00.123999999Z": "2026-05-04T09:15:00.123Z",
		"2016-12-31T23:59:60Z":           "2017-01-01T00:00:00Z",
		"2024-02-29T00:00:00Z":           "2024-02-29T00:00:00Z",
		"9999-12-31T23:59:59.999Z":       "9999-12-31T23:59:59.999Z",
		"0001-01-01T00:00:00Z":           "0001-01-01T00:00:00Z",
		"0":                              "1970-01-01T00:00:00Z",
		"1700000000":                     "2023-11-14T22:13:20Z",
		"1700000000.001":                 "2023-11-14T22:13:20.001Z",
		"1700000000123":                  "2023-11-14T22:13:20.123Z",
		"1700000000123.9":                "2023-11-14T22:13:20.123Z",
	} {
		got, err := instant.Parse(text)
		if err != nil || got.Format(time.RFC3339Nano) != want {
			t.Errorf("Parse(%q) = %v, %v; want %s", text, got, err, want)
		}
	}
}

func TestParseRefuses(t *testing.T) {
	for _, text := range []string{
		"", "yesterday", "-5", "1.", "1e9", "2026-05-04", "2026-5-4T09:15:00Z", "2026-02-29T00:00:00Z",
		"2026-13-01T00:00:00Z", "2026-05-04T24:00:00Z", "2026-05-04T09:15:00+25:00", "2026-05-04T09:15:00+03:",
		"2026-05-04T09:15:00Zulu", "2026-05-04T09:15:0003", "0000-01-01T00:00:00Z", "9999-12-31T23:59:59-01:00",
		"1700000000123456", "99999999999999999999999999",
	} {
		if got, err := instant.Parse(text); err == nil || errors.Is(err, instant.ErrNoZone) {
			t.Errorf("Parse(%q) = %v, %v; want it refused as unreadable", text, got, err)
		}
	}
}

func TestMissingZone(t *testing.T) {
	const local = "2026-05-04 09:15:00"
	if _, err := instant.Parse(local); !errors.Is(err, instant.ErrNoZone) || !strings.Contains(err.Error(), "zone is missing") {
		t.Errorf("Parse(%q) gave %v; want a missing zone", local, err)
	}
	zone := time.FixedZone("west", -4*3600)
	for text, want := range map[string]string{local: "2026-05-04T13:15:00Z", local + "Z": "2026-05-04T09:15:00Z"} {
		if got, err := instant.ParseIn(text, zone); err != nil || got.Format(time.RFC3339) != want {
			t.Errorf("ParseIn(%q) = %v, %v; want %s", text, got, err, want)
		}
	}
}
