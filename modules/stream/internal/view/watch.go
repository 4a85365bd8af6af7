package view

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"modulith/modules/stream/internal/store"
	"modulith/platform/api"
	"modulith/platform/instant"
)

const (
	// A live view polls the index, because the upload may go to another process.
	pollEvery = 200 * time.Millisecond
	// maxBehind is how many frames one poll shows. A slow viewer skips the rest and stays live.
	maxBehind = 8
	// An idle camera's picture is sent again, or proxies would drop the connection.
	repeatEvery = 20 * time.Second

	// Playback cuts longer gaps to maxPause, and spaces frames of one instant by burstPause.
	maxPause   = 2 * time.Second
	burstPause = 100 * time.Millisecond
	readAhead  = 200
)

func (v *Viewer) live(c echo.Context) error {
	deviceID := c.Param("deviceId")
	if _, err := v.store.Device(c.Request().Context(), deviceID); err != nil {
		return err
	}
	m := v.startMJPEG(c)
	return m.end(v.follow(m, deviceID))
}

func (v *Viewer) follow(m *mjpeg, deviceID string) error {
	last, lastSent := store.Frame{Place: store.Place{At: instant.MinMilli}}, v.now()
	for limit := 1; ; limit = maxBehind {
		frames, err := v.store.Newest(m.ctx, deviceID, last.At, limit)
		if err != nil {
			return err
		}
		frames = slices.DeleteFunc(frames, func(frame store.Frame) bool { return frame.Compare(last.Place) <= 0 })
		if len(frames) == 0 && last.ID != "" && v.now().Sub(lastSent) >= repeatEvery {
			frames = append(frames, last)
		}
		for _, frame := range slices.Backward(frames) {
			if err := m.show(frame, 0); err != nil {
				return err
			}
			last, lastSent = frame, v.now()
		}
		if err := m.announce(); err != nil {
			return err
		}
		if err := m.wait(pollEvery); err != nil {
			return err
		}
	}
}

func (v *Viewer) playback(c echo.Context) error {
	from, to, err := api.Span{From: c.QueryParam("from"), To: c.QueryParam("to")}.Times()
	if err != nil {
		return err
	}
	speed, err := number(c, "speed", 1, 0.1, 1000)
	if err != nil {
		return err
	}
	secondaryKey := strings.TrimSpace(cmp.Or(c.QueryParam("secondary_key"), c.QueryParam("secondaryKey")))
	m := v.startMJPEG(c)
	return m.end(v.play(m, c.Param("deviceId"), secondaryKey, store.Range{From: from.UnixMilli(), To: to.UnixMilli(), Limit: readAhead}, speed))
}

func (v *Viewer) play(m *mjpeg, deviceID, secondaryKey string, r store.Range, speed float64) error {
	// Each frame is due a gap after the one before was, so the time spent reading does not slow the pace.
	due := time.Now()
	for {
		frames, err := v.store.Frames(m.ctx, deviceID, secondaryKey, r)
		if err != nil {
			return err
		}
		for _, frame := range frames {
			if r.After != nil {
				due = due.Add(pauseBetween(r.After.At, frame.At, speed))
			}
			// Skipped frames must not add up to a long stall, nor a slow link to a rush.
			now := time.Now()
			pause := max(0, min(due.Sub(now), maxPause))
			if err := m.show(frame, pause); err != nil {
				return err
			}
			due, r.After = now.Add(pause), &frame.Place
		}
		if len(frames) < r.Limit {
			return nil
		}
	}
}

func pauseBetween(before, after int64, speed float64) time.Duration {
	gap := cmp.Or(timeAt(after).Sub(timeAt(before)), burstPause)
	return time.Duration(min(float64(gap)/speed, float64(maxPause)))
}
