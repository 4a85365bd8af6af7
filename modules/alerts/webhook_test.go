package alerts_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"modulith/platform/apptest"
	"modulith/platform/config"
)

func verify(t *testing.T, secret string, r received) error {
	verifier, err := standardwebhooks.NewWebhook(secret)
	apptest.Check(t, err)
	return verifier.Verify([]byte(r.body), r.header)
}

func TestADeliveryIsSignedAndRetriedAcrossARestart(t *testing.T) {
	w := newWorld(t)
	target := newReceiver(t, 500)
	secret := w.call("POST", "/webhooks", fmt.Sprintf(`{"url":%q}`, target.URL)).Expect(201).Field("secret")
	w.create("/rules", `{"name":"In","type":"enter","geofenceId":%s}`, w.yard(0))
	w.send(w.fix("A", 0, 0))
	w.await("/webhooks/1/deliveries?status=PENDING", `"statusCode":500`)

	w.Restart(nil)
	w.advance(10 * time.Second)
	w.await("/webhooks/1/deliveries?status=DELIVERED", `"statusCode":204`).Expect(200, `"statusCode":500`, `"nextAttemptAt":null`)
	got := target.await(t, 2)
	apptest.Check(t, verify(t, secret, got[1]))
	if got[0].body != got[1].body || got[0].header.Get("webhook-id") != got[1].header.Get("webhook-id") {
		t.Errorf("the attempts differ: %v", got)
	}
	apptest.JSON(t, got[1].body).Expect(200, `"type":"alert.opened"`, `"data":{"id":1,`, "A entered Yard")

	replaced := w.call("POST", "/webhooks/1/secret", "").Expect(200).Field("secret")
	w.send(w.fix("A", 60, 500))
	closed := target.await(t, 3)[2]
	if !strings.Contains(closed.body, "alert.closed") || verify(t, replaced, closed) != nil || verify(t, secret, closed) == nil {
		t.Errorf("after a new secret: %v", closed)
	}
}

func TestAReceiverThatIsGoneIsSwitchedOff(t *testing.T) {
	w := newWorld(t)
	w.create("/webhooks", `{"url":%q}`, newReceiver(t, 410).URL)
	w.call("POST", "/webhooks/1/test", "").Expect(202)
	w.await("/webhooks/1/deliveries", "FAILED")
	w.get("/webhooks/1").Expect(200, `"enabled":false`)
	w.call("PUT", "/webhooks/1", `{"enabled":true}`).Expect(200)
	w.call("POST", "/webhooks/1/deliveries/1/retry", "").Expect(202)
	w.await("/webhooks/1/deliveries", "DELIVERED")

	w.advance(31 * 24 * time.Hour)
	w.await("/webhooks/1/deliveries", `"items":[]`)
	w.call("DELETE", "/webhooks/1", "").Expect(204)
}

func TestALocalTargetIsRefusedByDefaultUntilTheRetriesRunOut(t *testing.T) {
	w := newWorld(t)
	w.Restart(config.Env{"MIOT_WEBHOOK_ALLOWED_NETWORKS": ""})
	target := newReceiver(t)
	w.create("/webhooks", `{"url":%q}`, target.URL)
	w.call("POST", "/webhooks/1/test", "").Expect(202)
	for attempts := 1; attempts <= 10; attempts++ {
		apptest.Eventually(t, "an attempt", func() bool {
			return strings.Count(w.get("/webhooks/1/deliveries").Body, "the operator can allow it") == attempts
		})
		w.advance(30 * time.Hour)
	}
	w.get("/webhooks/1/deliveries").Expect(200, "FAILED")
	if got := target.await(t, 0); len(got) > 0 {
		t.Errorf("the target got %v", got)
	}
}

func TestABacklogIsRecordedAndAnnouncedOnce(t *testing.T) {
	w := newWorld(t)
	target := newReceiver(t)
	w.create("/webhooks", `{"url":%q}`, target.URL)
	w.create("/rules", `{"name":"In","type":"enter","geofenceId":%s}`, w.yard(0))
	var reports []string
	for i := range 100 { // newest first, as some trackers empty their buffers
		reports = append(reports, w.fix("A", -86_400-60*i, float64(500*(1-i%2))))
	}
	w.send(reports...)
	apptest.Eventually(t, "50 closed alerts", func() bool { return len(w.alerts("status=CLOSED")) == 50 })
	w.get("/alerts").Without(`"late":false`)
	w.advance(2 * time.Minute)
	apptest.JSON(t, target.await(t, 1)[0].body).Expect(200, `"type":"alert.backlog"`, `"count":50`)
	w.send(w.fix("A", 600, 0))
	apptest.JSON(t, target.await(t, 2)[1].body).Expect(200, `"type":"alert.opened"`, `"id":51`)
	if got := strings.Count(w.get("/webhooks/1/deliveries").Body, `"messageId"`); got != 2 {
		t.Errorf("%d deliveries", got)
	}
}
