package e2e

import (
	"bufio"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"modulith/platform/apptest"
	"modulith/platform/apptest/process"
	"modulith/platform/apptest/servers"
	"modulith/platform/config"
)

// cluster is two replicas that share nothing but servers of the test's own.
type cluster struct {
	postgres, nats *servers.Server
	replicas       [2]fleet
	stream         jetstream.JetStream
}

func startCluster(t *testing.T, env config.Env) *cluster {
	c := &cluster{postgres: servers.ForTest(t, servers.Postgres), nats: servers.ForTest(t, servers.NATS)}
	env = env.With(config.Env{
		"MIOT_DATABASE_URL": c.postgres.URL, "MIOT_NATS_URL": c.nats.URL, "MIOT_PUBLIC_URL": apptest.PublicURL,
		"MIOT_MASTER_KEY": base64.StdEncoding.EncodeToString(make([]byte, 32)),
	})
	// Both migrate the empty database at once.
	var started [2]*process.Server
	var group sync.WaitGroup
	for i := range started {
		program := install(t, env)
		group.Go(func() { started[i] = start(t, program, "serve") })
	}
	if group.Wait(); t.Failed() {
		t.FailNow()
	}
	c.replicas[0] = newFleet(t, started[0], "acme")
	c.replicas[1] = c.replicas[0]
	c.replicas[1].Server = started[1]

	conn, err := nats.Connect(c.nats.URL, nats.MaxReconnects(-1), nats.ReconnectWait(50*time.Millisecond))
	apptest.Check(t, err)
	t.Cleanup(conn.Close)
	c.stream, err = jetstream.New(conn)
	apptest.Check(t, err)
	return c
}

func (c *cluster) awaitBacklog(t *testing.T, messages uint64) {
	t.Helper()
	apptest.Eventually(t, "the backlog to drain", func() bool {
		stream, err := c.stream.Stream(t.Context(), "modulith_reports")
		return err == nil && stream.CachedInfo().State.Msgs == messages
	})
}

// keepSending has each tracker try the replicas in turn, as behind a load balancer, until stop is called.
// progress waits until every tracker has been served again.
func (all traffic) keepSending(t *testing.T, replicas ...fleet) (progress, stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	served := make([]atomic.Int64, len(all))
	var running sync.WaitGroup
	for i, tr := range all {
		running.Go(func() {
			for turn := i; ctx.Err() == nil; turn++ {
				err := tr.send(t, replicas[turn%len(replicas)])
				if answer, ok := errors.AsType[*process.StatusError](err); ok && answer.Status != http.StatusServiceUnavailable {
					t.Errorf("%s: %v", tr.id, err)
				} else if err == nil {
					served[i].Add(1)
				}
				time.Sleep(20 * time.Millisecond) // a tracker's pace
			}
		})
	}
	stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(stop)
	return func() {
		t.Helper()
		for i := range served {
			before := served[i].Load()
			apptest.Eventually(t, all[i].id+" to be served", func() bool { return served[i].Load() > before+1 })
		}
	}, stop
}

func TestAClusterLosesNothingThroughFaults(t *testing.T) {
	t.Parallel()
	c, all := startCluster(t, nil), newTraffic()
	key, err := process.Fetch[struct{ Secret string }](t.Context(), c.replicas[0].Server, "POST", c.replicas[0].path+"/api-keys", c.replicas[0].owner,
		`{"name":"k","scopes":["asset:track:write"]}`)
	apptest.Check(t, err)
	postWithKey := func() {
		_, err := c.replicas[1].Call(t.Context(), "POST", trackPath, "ApiKey "+key.Secret, fix(0).report("KEYED"))
		apptest.Check(t, err)
	}
	postWithKey()
	progress, stop := all.keepSending(t, c.replicas[:]...)
	progress()

	c.replicas[0].Kill()
	progress()
	restarted := start(t, c.replicas[0].Program, "serve")

	c.nats.Kill()
	c.replicas[1].refuses(t, trackPath, c.replicas[1].machine, fix(0).report("REFUSED"), 503, `"UNAVAILABLE","message":"reports cannot be stored just now`)
	apptest.Check(t, c.nats.Start(t.Context()))
	progress()

	c.postgres.Stop()
	for end := time.Now().Add(10 * time.Second); time.Now().Before(end); {
		progress()
		postWithKey()
	}
	_, err = restarted.Call(t.Context(), "GET", "/q/health/ready", "", "")
	apptest.Check(t, err)
	c.replicas[1].refuses(t, "/q/health", "", "", 503, `"name":"database","status":"DOWN"`)
	c.replicas[1].refuses(t, c.replicas[1].path+"/assets", c.replicas[1].owner, "", 503, "UNAVAILABLE")
	apptest.Check(t, c.postgres.Start(t.Context()))
	progress()

	stop()
	c.awaitBacklog(t, 0)
	append(all, &tracker{id: "KEYED", acknowledged: 1, sent: 1}).checkStored(t, c.replicas[1])
}

func TestAFullStreamRefusesAndABadMessageBlocksNothing(t *testing.T) {
	t.Parallel()
	c := startCluster(t, config.Env{"MIOT_NATS_MAX_BYTES": "64KiB"})
	f, tr := c.replicas[0], &tracker{id: "TRUCK", batched: true}
	_, err := c.stream.Publish(t.Context(), "modulith.reports", []byte("not a log row"))
	apptest.Check(t, err)
	apptest.Check(t, tr.send(t, f))
	apptest.Eventually(t, "the message to be counted", func() bool {
		first, _ := c.replicas[0].Call(t.Context(), "GET", "/q/metrics", "", "")
		second, _ := c.replicas[1].Call(t.Context(), "GET", "/q/metrics", "", "")
		return strings.Count(string(first)+string(second), "set_aside_total 0") < 2
	})

	c.postgres.Stop()
	for err == nil && tr.sent < 10_000 {
		err = tr.send(t, f)
	}
	if answer, ok := errors.AsType[*process.StatusError](err); !ok || answer.Status != 503 || tr.acknowledged < 200 {
		t.Fatalf("after %d reports: %v", tr.acknowledged, err)
	}
	apptest.Check(t, c.postgres.Start(t.Context()))
	c.awaitBacklog(t, 1)
	apptest.Check(t, tr.send(t, f))
	c.awaitBacklog(t, 1)
	traffic{tr}.checkStored(t, f)
}

func TestReplicasActAsOne(t *testing.T) {
	t.Parallel()
	c := startCluster(t, nil)
	first, second := c.replicas[0], c.replicas[1]
	type created struct {
		ID    any
		Token string
	}
	create := func(path, body string) created {
		record, err := process.Fetch[created](t.Context(), first.Server, "POST", first.path+path, first.owner, body)
		apptest.Check(t, err)
		return record
	}
	create("/rules", `{"name":"Impact","type":"event","eventTypes":["impact"]}`)
	var streams []*bufio.Scanner
	for _, f := range c.replicas {
		request, err := http.NewRequestWithContext(t.Context(), "GET", f.URL+f.path+"/live", nil)
		apptest.Check(t, err)
		request.Header.Set("Authorization", "Bearer "+f.owner)
		response, err := http.DefaultClient.Do(request)
		apptest.Check(t, err)
		defer func() { _ = response.Body.Close() }()
		streams = append(streams, bufio.NewScanner(response.Body))
	}

	report := fmt.Sprintf(`{"asset_id":"A","timestamp":%q,"gps":{"latitude":1,"longitude":2},"events":[{"event_type":"impact"}]}`,
		time.Now().Add(2*time.Second).Format(time.RFC3339))
	first.post(t, first.machine, report)
	second.post(t, first.machine, report)
	for i, stream := range streams {
		for seen := map[string]bool{}; !seen["event: position"] || !seen["event: alert"]; seen[stream.Text()] = true {
			if !stream.Scan() {
				t.Fatalf("replica %d's stream ended after %v", i, seen)
			}
		}
	}
	c.awaitBacklog(t, 0)
	if alerts, reports := list[struct{}](t, second, "/alerts"), second.reports(t, "A"); len(alerts) != 1 || len(reports) != 1 {
		t.Errorf("%d alerts and %d reports, want one of each", len(alerts), len(reports))
	}

	// New keys and revocations reach the other replica.
	run(t, first.Program, "keys", "rotate", "--now")
	accepts := func(f fleet, token string) bool {
		_, err := f.Call(t.Context(), "POST", "/api/v1/device/track", token, report)
		return err == nil
	}
	apptest.Eventually(t, "the old keys to go", func() bool {
		_, err := first.Call(t.Context(), "GET", first.path+"/assets", first.owner, "")
		return err != nil
	})
	first = newFleet(t, first.Server, "later")
	device := create("/device-tokens", `{}`)
	apptest.Eventually(t, "the new key to arrive", func() bool { return accepts(second, device.Token) })
	_, err := first.Call(t.Context(), "DELETE", fmt.Sprint(first.path, "/device-tokens/", device.ID), first.owner, "")
	apptest.Check(t, err)
	apptest.Eventually(t, "the revocation to arrive", func() bool { return !accepts(second, device.Token) })
}
