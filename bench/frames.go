package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"sync/atomic"
	"time"

	"github.com/labstack/echo/v4"

	"modulith/bench/internal/harness"
	"modulith/bench/internal/load"
	"modulith/platform/apptest/process"
	"modulith/platform/config"
)

const (
	framesPath   = "/api/v1/stream/frames"
	frameBytes   = 100 << 10
	formBoundary = "modulith-benchmark-boundary"
	formType     = "multipart/form-data; boundary=" + formBoundary
	formEnd      = "\r\n--" + formBoundary + "--\r\n"
)

func init() {
	harness.Register("frames", frames)
	harness.RegisterBaseline("synced files", func(_ context.Context, e *echo.Echo, cfg config.Config) error {
		e.POST(framesPath, func(c echo.Context) error {
			file, err := os.CreateTemp(cfg.DataDir, "frame-")
			if err != nil {
				return err
			}
			_, err = io.Copy(file, c.Request().Body)
			if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
				return err
			}
			return c.JSONBlob(http.StatusOK, success)
		})
		return nil
	})
}

// frames posts one 100 KiB frame a request to the product, and to a handler that only makes each body durable.
func frames(ctx context.Context, b *harness.Bench) error {
	bare := &harness.Variant{Name: "write and sync", Run: func(ctx context.Context) (harness.Sample, error) {
		return b.Baseline(ctx, "synced files", harness.SQLite, func(server *process.Server) (harness.Sample, error) {
			token, err := baselineToken()
			if err != nil {
				return nil, err
			}
			return harness.Load(ctx, server, b.Plan(server, filming(token, new(atomic.Int64))))
		})
	}}
	variants := []*harness.Variant{bare}
	for _, engine := range b.Engines {
		variants = append(variants, &harness.Variant{Name: "Modulith, " + engine.Name, Run: func(ctx context.Context) (harness.Sample, error) {
			return b.Product(ctx, engine, func(p *harness.Product) (harness.Sample, error) {
				var sent atomic.Int64
				sample, err := harness.Load(ctx, p.Server, b.Plan(p.Server, filming(p.Machine, &sent)))
				if err != nil {
					return nil, err
				}
				return sample, checkFrames(ctx, p, sent.Load())
			})
		}})
	}
	if err := b.Compare(ctx, variants...); err != nil {
		return err
	}
	b.Table(variants, harness.Rate, harness.P99, harness.PeakRSS, harness.Resent)
	for i, engine := range b.Engines {
		if what, ratio := engine.Name+", of the bare handler's rate", variants[i+1].Ratio(harness.Rate, bare); engine == harness.SQLite {
			b.AtLeast(what, ratio, 0.5)
		} else {
			b.Note(what, ratio)
		}
	}
	return nil
}

// filming makes each connection a camera. No two frames have the same time, so none is a repeat.
func filming(token string, sent *atomic.Int64) load.Source {
	head, start := load.NewHead(http.MethodPost, framesPath, "Authorization: Bearer "+token, "Content-Type: "+formType), time.Now().Add(-time.Hour)
	picture := make([]byte, frameBytes)
	_, _ = rand.NewChaCha8([32]byte{}).Read(picture)
	copy(picture, "\xff\xd8\xff\xe0")
	return func(connection int, buffer []byte) []byte {
		buffer = fmt.Appendf(buffer, "%scam-%d\r\n%s%d\r\n%s",
			partHead("device_id"), connection, partHead("timestamp"), start.UnixMilli()+sent.Add(1), partHead("frame"))
		return head.Wrap(append(append(buffer, picture...), formEnd...))
	}
}

func partHead(name string) string {
	return "--" + formBoundary + "\r\nContent-Disposition: form-data; name=\"" + name + "\"\r\n\r\n"
}

func checkFrames(ctx context.Context, p *harness.Product, sent int64) error {
	var stored int64
	for camera := range harness.Connections {
		frames, err := process.List[struct{ Size int64 }](ctx, p.Server, fmt.Sprintf("%s/stream/devices/cam-%d/frames", p.Account.Path, camera), p.Owner)
		if err != nil {
			return err
		}
		for _, frame := range frames {
			stored += frame.Size
		}
	}
	if stored != sent*frameBytes {
		return fmt.Errorf("%d frames of %d bytes were acknowledged, and %d bytes are listed", sent, frameBytes, stored)
	}
	return nil
}
