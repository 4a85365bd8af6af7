package main

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"strings"

	"golang.org/x/sync/errgroup"

	"modulith/bench/internal/harness"
	"modulith/platform/apptest/process"
)

const (
	clipBytes = 200 << 20
	clipCount = 4

	restingRSS harness.Measure = "RSS before, MiB"
	riseInRSS  harness.Measure = "rise MiB"
)

func init() { harness.Register("clips", clips) }

// clips measures the memory that four 200 MiB uploads at once take, and reads them back.
func clips(ctx context.Context, b *harness.Bench) error {
	uploads := &harness.Variant{Name: "4 clips of 200 MiB", Run: func(ctx context.Context) (harness.Sample, error) {
		return b.Product(ctx, harness.SQLite, func(p *harness.Product) (harness.Sample, error) {
			// Signing in has left 64 MiB in the process, which uploads could use unseen.
			if _, err := p.Restart(ctx); err != nil {
				return nil, err
			}
			return uploadClips(ctx, p)
		})
	}}
	if err := b.Compare(ctx, uploads); err != nil {
		return err
	}
	b.Table([]*harness.Variant{uploads}, restingRSS, harness.PeakRSS, riseInRSS)
	b.Under("rise in RSS, MiB", uploads.Median(riseInRSS), 64)
	return nil
}

func uploadClips(ctx context.Context, p *harness.Product) (harness.Sample, error) {
	before, err := p.Memory()
	if err != nil {
		return nil, err
	}
	var senders errgroup.Group
	sent := make([]string, clipCount)
	for n := range sent {
		senders.Go(func() error {
			const start = "\x00\x00\x00\x14ftypisom\x00\x00\x02\x00isom"
			digest := sha256.New()
			clip := io.LimitReader(io.MultiReader(strings.NewReader(start), rand.NewChaCha8([32]byte{byte(n)})), clipBytes)
			envelope := fmt.Sprintf(`{"schema_version":"1.0","event_type":"impact","occurred_at":%d,"subject":{"device_id":"cam"}}`, 1_700_000_000+n)
			body := io.MultiReader(strings.NewReader(partHead("envelope")+envelope+"\r\n"+partHead("media")), io.TeeReader(clip, digest), strings.NewReader(formEnd))
			err := transfer(ctx, http.MethodPost, p.URL+"/api/v1/stream/events", p.Machine, body, io.Discard)
			sent[n] = string(digest.Sum(nil))
			return err
		})
	}
	if err := senders.Wait(); err != nil {
		return nil, err
	}
	after, err := p.Memory()
	if err != nil {
		return nil, err
	}
	return harness.Sample{restingRSS: before.Now, harness.PeakRSS: after.Peak, riseInRSS: after.Peak - before.Now}, checkClips(ctx, p, sent)
}

func checkClips(ctx context.Context, p *harness.Product, digests []string) error {
	events, err := process.List[struct{ Media []struct{ URL string } }](ctx, p.Server, p.Account.Path+"/stream/events", p.Owner)
	if err != nil {
		return err
	} else if len(events) != len(digests) {
		return fmt.Errorf("%d events were acknowledged and %d are stored", len(digests), len(events))
	}
	for n, event := range events {
		digest := sha256.New()
		for _, clip := range event.Media {
			if err := transfer(ctx, http.MethodGet, p.URL+clip.URL, p.Owner, nil, digest); err != nil {
				return err
			}
		}
		if string(digest.Sum(nil)) != digests[n] {
			return fmt.Errorf("clip %d did not read back as it was sent", n)
		}
	}
	return nil
}

// transfer streams a request and its answer.
func transfer(ctx context.Context, method, url, token string, body io.Reader, answer io.Writer) error {
	request, err := http.NewRequestWithContext(ctx, method, url, body)
	if err != nil {
		return err
	}
	request.Header, request.Close = http.Header{"Authorization": {"Bearer " + token}, "Content-Type": {formType}}, true
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode/100 != 2 {
		return fmt.Errorf("%s %s: %s", method, request.URL.Path, response.Status)
	}
	_, err = io.Copy(answer, response.Body)
	return err
}
