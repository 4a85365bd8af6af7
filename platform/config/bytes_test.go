package config_test

import (
	"strings"
	"testing"

	"modulith/platform/config"
)

func TestSizes(t *testing.T) {
	for text, want := range map[string]int64{"": 7, "0": 0, "1024": 1024, "500MB": 500e6, "1.5 GiB": 3 << 29, "2kib": 2048} {
		r := config.Env{"SIZE": text}.Reader()
		if got := r.Bytes("SIZE", 7); got != want || r.Err() != nil {
			t.Errorf("%q: got %d, %v; want %d", text, got, r.Err(), want)
		}
	}
	for _, text := range []string{"lots", "-1", "1,5GB", "9EiB"} {
		r := config.Env{"SIZE": text}.Reader()
		if r.Bytes("SIZE", 7); r.Err() == nil || !strings.HasPrefix(r.Err().Error(), "SIZE: ") {
			t.Errorf("%q: got the error %v", text, r.Err())
		}
	}
}
