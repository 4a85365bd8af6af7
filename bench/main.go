// Command bench measures the built binary over loopback, beside baselines, and fails if it misses a target.
// Each scenario is one file here that registers itself; docs/performance.md has the method.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"modulith/bench/internal/harness"
)

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run() error {
	only := flag.String("only", strings.Join(harness.Names(), ","), "the scenarios to run, with commas between them")
	runs := flag.Int("runs", 3, "runs of each server; figures are their medians")
	seconds := flag.Int("seconds", 15, "the timed length of a run")
	profile := flag.String("profile", "", "an absolute path for a CPU profile of the product's last run")
	baseline := flag.String("baseline", "", "serve this baseline and measure nothing; the benchmark starts itself so")
	flag.Parse()
	if *runs < 1 || *seconds < 1 {
		return errors.New("-runs and -seconds must be at least 1")
	}
	if flag.NArg() > 0 {
		return fmt.Errorf("unexpected %q; choose scenarios with -only", flag.Arg(0))
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	if *baseline != "" {
		return harness.ServeBaseline(ctx, *baseline)
	}
	bench := harness.Bench{
		Runs: *runs, Duration: time.Duration(*seconds) * time.Second,
		Engines: []harness.Engine{harness.SQLite}, Out: os.Stdout, Progress: os.Stderr, Profile: *profile,
	}
	if url := os.Getenv("MIOT_TEST_DATABASE_URL"); url != "" {
		bench.Engines = append(bench.Engines, harness.Postgres(url))
	}
	return bench.Run(ctx, strings.Split(*only, ","))
}
