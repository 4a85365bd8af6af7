package main

import (
	"runtime"
	"testing"

	"modulith/platform/config"
)

func TestTheRoomForGarbageIsFixedWhileTheHeapIsModest(t *testing.T) {
	for liveMiB, want := range map[uint64]int{0: 100, 13: 100, 16: 300, 48: 100, 96: 50, 4096: 50} {
		if got := gcPercent(liveMiB << 20); got != want {
			t.Errorf("with %d MiB live: %d%%, want %d%%", liveMiB, got, want)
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
