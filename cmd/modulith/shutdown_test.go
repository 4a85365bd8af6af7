package main

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"

	"go.uber.org/goleak"

	"modulith/platform/apptest"
	"modulith/platform/config"
)

func TestNoGoroutineOutlivesABusyServer(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	called := make(chan struct{}, 100)
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		called <- struct{}{}
		<-r.Context().Done()
	}))
	defer receiver.Close()

	d := openDataSet(t, config.Env{"MIOT_WEBHOOK_ALLOWED_NETWORKS": "127.0.0.1"})
	defer d.Stop()
	key := d.fill()
	d.create("/webhooks", fmt.Sprintf(`{"url":%q}`, receiver.URL))
	d.Post("/api/v1/asset/track", key, fmt.Sprintf(`{"asset_id":"new","timestamp":%d,"events":[{"event_type":"impact"}]}`, d.Now().Unix())).Expect(200)
	apptest.Eventually(t, "a delivery that hangs", func() bool { return len(called) > 0 })
	var streams []*http.Response
	for _, path := range []string{"/live", "/stream/devices/van/live"} {
		stream, err := d.Open(apptest.Request{Path: acmePath + path, Token: d.owner})
		if apptest.Check(t, err); stream.StatusCode != 200 {
			t.Fatalf("%s: %s", path, stream.Status)
		}
		defer func() { _ = stream.Body.Close() }()
		streams = append(streams, stream)
	}

	d.Stop()
	for _, stream := range streams {
		if _, err := io.Copy(io.Discard, stream.Body); err != nil {
			t.Errorf("%s was cut off instead of ended: %v", stream.Request.URL.Path, err)
		}
	}
}
