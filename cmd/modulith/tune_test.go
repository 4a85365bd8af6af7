package main

import (
	"runtime"
	"testing"

	"modulith/platform/config"
)

func TestOnlyABusyServerGetsMoreRoomForGarbage(t *testing.T) {
	for liveMiB, want := range map[uint64][2]int{0: {100, 600}, 8: {100, 600}, 16: {100, 300}, 48: {100, 100}, 96: {50, 50}, 4096: {50, 50}} {
		if got := [2]int{gcPercent(liveMiB<<20, false), gcPercent(liveMiB<<20, true)}; got != want {
			t.Errorf("with %d MiB live, quiet and busy: %v%%, want %v%%", liveMiB, got, want)
		}
	}
}

func TestOnlySQLiteOnASmallMachineGetsASpareProcessor(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, c := range []struct {
		url, variable string
		procs, want   int
	}{
		{"", "", 1, 2},
		{"", "", 2, 3},
		{"", "", 4, 4},
		{"", "2", 2, 2},
		{"postgres://db/fleet", "", 2, 2},
	} {
		t.Setenv("GOMAXPROCS", c.variable)
		runtime.GOMAXPROCS(c.procs)
		undo := tuneRuntime(config.Config{DatabaseURL: c.url})
		got := runtime.GOMAXPROCS(0)
		if undo(); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}
