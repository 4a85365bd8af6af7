package stream_test

import (
	"crypto/sha256"
	"fmt"
	"strings"
	"testing"

	"modulith/platform/apptest"
)

func TestEventsReadBackAsSent(t *testing.T) {
	onBoth(t, nil, func(t *testing.T, s *site) {
		video, raw, still := mp4(strings.Repeat("0123456789", 30_000)), "\x00\x00\x00\x01\x67\x42\x00\x1e", shot("still")
		sent := envelope("cam", fmt.Sprintf(`"event_id":"e1","severity":3,"ended_at":1777896010,"client_id":"rival-client","detections":[{"score":0.90}],`+
			`"media":[{"checksum_sha256":"%X","duration_seconds":"9.5"},null]`, sha256.Sum256([]byte(video))))
		sent.file, sent.content = "envelope.json", "\ufeff"+sent.content
		const answer = `{"status":"accepted","event_id":"e1","media_count":3}`
		first := s.sendEvent(clip(video), sent, clip(raw), clip(still)).Expect(202, answer)
		again := s.sendEvent(envelope("cam", `"event_id":"e1"`), clip(mp4("other"))).Expect(202, answer)
		equal(t, "the replay headers", first.Header.Get("Idempotent-Replay")+"|"+again.Header.Get("Idempotent-Replay"), "|true")
		s.expectObjects(3)

		events := s.events("")
		equal(t, "events", len(events), 1)
		s.read("/events/"+events[0].ID).Expect(200, `"eventId":"e1"`, `"severity":"3"`, `"endedAt":"2026-05-04T12:00:10Z"`,
			`"detections":[{"score":0.90}]`, `"durationSeconds":9.5`).Without("rival-client")
		for i, want := range [][2]string{{"video/mp4", video}, {"video/h264", raw}, {"image/jpeg", still}} {
			got := s.Get(events[0].Media[i].URL, "").Expect(200)
			equal(t, "a file", [2]string{got.Header.Get("Content-Type"), got.Body}, want)
		}

		path := s.stream + "/media/" + events[0].Media[0].ID
		ranged := func(span string) apptest.Response {
			return s.Do(apptest.Request{Path: path, Token: s.acme.Owner, Header: map[string]string{"Range": "bytes=" + span}})
		}
		for span, want := range map[string]string{"0-7": video[:8], "200000-200099": video[200000:200100], "-5": "56789", "299990-": video[299990:]} {
			equal(t, span, ranged(span).Expect(206).Body, want)
		}
		ranged("900000-").Expect(416)
		s.Get(path+"/thumbnail", s.acme.Owner).Expect(422, "NO_THUMBNAIL")
	})
}

func TestWhatMakesAnEventARepeat(t *testing.T) {
	onBoth(t, nil, func(t *testing.T, s *site) {
		made := s.sendEvent(envelope("cam", ""), clip(mp4("a"))).Expect(202).Field("event_id")
		s.sendEvent(envelope("cam", ""), clip(mp4("a"))).Expect(202, made)
		s.sendEvent(envelope("cam", ""), clip(mp4("b"))).Expect(202).Without(made)
		// Cameras that count from 1 do not lose each other's events.
		s.sendEvent(envelope("cam", `"event_id":1`)).Expect(202, `"event_id":"1","media_count":0`)
		s.sendEvent(envelope("other", `"event_id":1`)).Expect(202)

		for query, want := range map[string]int{"limit=1": 4, "deviceId=cam": 3, "eventId=1": 2, "eventType=none": 0, "to=" + noon: 0} {
			equal(t, query, len(s.events(query)), want)
		}
		s.read("/devices/other/events").Expect(200, `"eventId":"1"`).Without(`"cam"`)
		s.read("/devices/other").Expect(200, `"lastFrameAt":null`)
		s.expectObjects(2)
	})
}

func TestABadEventKeepsNothing(t *testing.T) {
	onBoth(t, nil, func(t *testing.T, s *site) {
		with := func(parts ...part) apptest.Request {
			return form(eventsPath, s.acme.Machine, append([]part{clip(mp4("good"))}, parts...)...)
		}
		s.Run(t, []apptest.Request{
			expecting("no envelope", with(), 400, `"envelope":"is required"`),
			expecting("two envelopes", with(envelope("cam", ""), envelope("cam", "")), 400, "twice"),
			expecting("not JSON", with(field("envelope", "{")), 400, "not valid JSON"),
			expecting("not an object", with(field("envelope", "[]")), 400, "must be a JSON object"),
			expecting("empty", with(field("envelope", "{}")), 400, `"schema_version"`, `"event_type"`, `"occurred_at"`, `"subject.device_id"`),
			expecting("wrong shapes", with(envelope("cam", `"severity":{},"ended_at":"soon","media":[{"duration_seconds":-1}]`)), 400,
				`"severity"`, `"ended_at"`, `"media[0].duration_seconds"`),
			expecting("too deep", with(envelope("cam", `"attributes":`+strings.Repeat("[", 32)+strings.Repeat("]", 32))), 400, "32 deep"),
			expecting("too long", with(envelope("cam", `"note":"`+strings.Repeat("x", 256<<10)+`"`)), 413, `"envelope"`),
			expecting("a wrong checksum", with(envelope("cam", `"media":[{"checksum_sha256":"00"}]`)), 400, "CHECKSUM_MISMATCH", `"media[0]"`),
			expecting("a promised file missing", with(envelope("cam", `"media":[{},{"checksum_sha256":"00"}]`)), 400, `"media[1]"`),
			expecting("a program named as a clip", with(envelope("cam", ""), clip("MZ\x90\x00")), 400, `"media[1]"`, "clip.mp4"),
		})
		equal(t, "events", len(s.events("")), 0)
		s.expectObjects(0)
	})
}
