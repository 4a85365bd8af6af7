package e2e

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"modulith/platform/apptest"
	"modulith/platform/apptest/process"
	"modulith/platform/apptest/servers"
	"modulith/platform/config"
)

// untilRefused repeats a write until it fails, which must be with a 503.
func untilRefused(t *testing.T, write func() error) {
	t.Helper()
	for range 10_000 {
		if err := write(); err != nil {
			if answer, ok := errors.AsType[*process.StatusError](err); !ok || answer.Status != 503 || !strings.Contains(answer.Body, "UNAVAILABLE") {
				t.Fatalf("got %v, want a 503", err)
			}
			return
		}
	}
	t.Fatal("nothing was refused")
}

// rideOut takes storage away under load and brings it back, twice. The same process must refuse clearly, recover and lose nothing.
func rideOut(t *testing.T, f fleet, fail, meanwhile, mend func()) {
	all, probe, trucks := newTraffic()[:8:8], &tracker{id: "PROBE", batched: true}, 0
	addTruck := func() error {
		_, err := f.Call(t.Context(), "POST", f.path+"/fleet/trucks", f.owner, fmt.Sprintf(`{"licensePlate":"KX%d"}`, trucks))
		if err == nil {
			trucks++
		}
		return err
	}
	progress, stop := all.keepSending(t, f)
	for range 2 {
		progress()
		fail()
		untilRefused(t, func() error { return probe.send(t, f) })
		untilRefused(t, addTruck)
		_, err := f.Call(t.Context(), "GET", "/q/health/live", "", "")
		apptest.Check(t, err)
		meanwhile()
		mend()
		progress()
		apptest.Eventually(t, "a truck to be added", func() bool { return addTruck() == nil })
	}
	stop()
	for line := range strings.Lines(f.Log()) {
		if strings.Contains(line, `"status":500`) {
			t.Errorf("logged: %s", line)
		}
	}
	all = append(all, probe)
	all.checkStored(t, f)

	// What memory holds proves nothing about the disk.
	f.Kill()
	f.Server = start(t, f.Program, "serve")
	all.checkStored(t, f)
	if stored, err := process.Fetch[[]struct{}](t.Context(), f.Server, "GET", f.path+"/fleet/trucks?size=10000", f.owner, ""); err != nil || len(stored) != trucks {
		t.Errorf("%d trucks are stored (%v), and %d were acknowledged", len(stored), err, trucks)
	}
}

func TestPostgresGoesAwayAndComesBack(t *testing.T) {
	t.Parallel()
	postgres := servers.ForTest(t, servers.Postgres)
	f := newFleet(t, start(t, install(t, config.Env{"MIOT_DATABASE_URL": postgres.URL}), "serve"), "acme")
	rideOut(t, f, postgres.Stop, func() {
		f.refuses(t, "/q/health/ready", "", "", 503, `"name":"database","status":"DOWN"`)
		for path := range strings.FieldsSeq("/assets /assets/PROBE/positions?format=csv /fleet/trucks /drivers /alerts /stream/devices /members /api-keys") {
			f.refuses(t, f.path+path, f.owner, "", 503, "UNAVAILABLE")
		}
		f.refuses(t, "/api/v1/auth/login", "", `{"email":"a@example.com","password":"a long test password"}`, 503, "UNAVAILABLE")
	}, func() { apptest.Check(t, postgres.Start(t.Context())) })
}

func onSQLite(t *testing.T) process.Program {
	program := install(t, nil)
	if program.Env["MIOT_DATABASE_URL"] != "" {
		t.Skip("this is about SQLite's file")
	}
	return program
}

func TestAFullDisk(t *testing.T) {
	t.Parallel()
	program := onSQLite(t)
	dir := program.Env["MIOT_DATA_DIR"]
	if output, err := exec.Command("mount", "-t", "tmpfs", "-o", "size=32m", "tmpfs", dir).CombinedOutput(); err != nil {
		t.Skipf("cannot mount a small disk: %v: %s", err, output)
	}
	t.Cleanup(func() { apptest.Check(t, exec.Command("umount", dir).Run()) })
	f, ballast := newFleet(t, start(t, program, "serve"), "acme"), filepath.Join(dir, "ballast")
	rideOut(t, f, func() {
		if err := os.WriteFile(ballast, make([]byte, 32<<20), 0o600); !errors.Is(err, syscall.ENOSPC) {
			t.Fatalf("the disk did not fill: %v", err)
		}
	}, func() { f.positions(t, "TRUCK-00") }, func() { apptest.Check(t, os.Remove(ballast)) })
}

// A limit on file size makes every write fail, as on a broken disk, and needs no privilege.
func TestADiskThatRefusesWrites(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("prlimit"); err != nil {
		t.Skip(err)
	}
	f := newFleet(t, start(t, onSQLite(t), "serve"), "acme")
	limit := func(bytes string) func() {
		return func() {
			apptest.Check(t, exec.Command("prlimit", "--pid", fmt.Sprint(f.PID()), "--fsize="+bytes+":").Run())
		}
	}
	rideOut(t, f, limit("0"), func() { f.positions(t, "TRUCK-00") }, limit("unlimited"))
}
