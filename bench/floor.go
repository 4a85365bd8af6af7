package main

import (
	"context"
	"io"
	"net/http"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/labstack/echo/v4"

	"modulith/bench/internal/harness"
	"modulith/platform/apptest/process"
	"modulith/platform/config"
)

// The baselines' issuer. It guards nothing: they listen on loopback for the length of a run.
const (
	baselineIssuer   = "http://127.0.0.1:8180"
	baselineAudience = "modulith-m2m"
	baselineSecret   = "the-secret-of-the-benchmark-baselines"
)

var success = []byte(`{"status":"success","message":"Report stored"}`)

func init() {
	harness.RegisterBaseline("floor", func(_ context.Context, e *echo.Echo, _ config.Config) error {
		e.POST(harness.TrackPath, func(c echo.Context) error {
			if _, err := io.Copy(io.Discard, c.Request().Body); err != nil {
				return err
			}
			return c.JSONBlob(http.StatusOK, success)
		})
		return nil
	})
}

// floor measures the most that Echo can do here: it reads each report and answers 200.
func floor(b *harness.Bench) *harness.Variant { return floorAt(b, 0) }

// floorAt is floor at so many requests a second, or with 0, at its top rate.
func floorAt(b *harness.Bench, rate float64) *harness.Variant {
	return &harness.Variant{Name: "floor", Run: func(ctx context.Context) (harness.Sample, error) {
		return b.Baseline(ctx, "floor", harness.SQLite, func(server *process.Server) (harness.Sample, error) {
			token, err := baselineToken()
			if err != nil {
				return nil, err
			}
			plan := b.Plan(server, harness.NewFleet().Reports(harness.Track(token)))
			plan.Rate = rate
			return harness.Load(ctx, server, plan)
		})
	}}
}

type machineClaims struct {
	jwt.RegisteredClaims
	Client string `json:"azp"`
	Scope  string `json:"scope"`
}

// baselineToken is shaped like the product's, so that every server reads requests of about one size.
func baselineToken() (string, error) {
	return jwt.NewWithClaims(jwt.SigningMethodHS256, baselineClaims(baselineAudience)).SignedString([]byte(baselineSecret))
}

func baselineClaims(audience string) machineClaims {
	const client = "0123456789abcdefghijklmnopqrstuv"
	now := time.Now()
	return machineClaims{
		RegisteredClaims: jwt.RegisteredClaims{
			Issuer: baselineIssuer, Subject: client + "@clients", Audience: jwt.ClaimStrings{audience},
			IssuedAt: jwt.NewNumericDate(now), ExpiresAt: jwt.NewNumericDate(now.Add(24 * time.Hour)),
		},
		Client: client, Scope: "asset:track:write stream:write",
	}
}
