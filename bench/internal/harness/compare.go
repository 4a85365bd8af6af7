package harness

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
)

// Measure names a figure, with its unit. A scenario may define its own.
type Measure string

// The measures that Load takes.
const (
	Rate    Measure = "requests/s"
	P99     Measure = "p99 ms"
	PeakRSS Measure = "peak RSS MiB"
	Resent  Measure = "resent"
	// CPU is the server process's own, in the kernel too.
	CPU Measure = "CPU µs a request"
)

// Sample is the figures of one run.
type Sample map[Measure]float64

// Variant is one row of a comparison.
type Variant struct {
	Name string
	// Run takes one sample, from a fresh server.
	Run func(ctx context.Context) (Sample, error)

	samples []Sample
}

// Compare runs the variants in turn, round after round, so that a drift in the machine's speed touches them all.
func (b *Bench) Compare(ctx context.Context, variants ...*Variant) error {
	for round := 1; round <= b.Runs; round++ {
		for _, variant := range variants {
			sample, err := variant.Run(ctx)
			if err != nil {
				return fmt.Errorf("%s: %w", variant.Name, err)
			}
			variant.samples = append(variant.samples, sample)
			_, _ = fmt.Fprintf(b.Progress, "run %d of %d, %s: %s\n", round, b.Runs, variant.Name, sample)
		}
	}
	return nil
}

// Median returns a measure's median over the runs. It is NaN, which meets no target, if the measure was not taken.
func (v *Variant) Median(measure Measure) float64 {
	values := v.sorted(measure)
	if len(values) == 0 {
		return math.NaN()
	}
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

// Ratio divides this variant's median by another's.
func (v *Variant) Ratio(measure Measure, other *Variant) float64 {
	return v.Median(measure) / other.Median(measure)
}

func (v *Variant) sorted(measure Measure) []float64 {
	var values []float64
	for _, sample := range v.samples {
		if value, taken := sample[measure]; taken {
			values = append(values, value)
		}
	}
	slices.Sort(values)
	return values
}

func (s Sample) String() string {
	var parts []string
	for _, measure := range slices.Sorted(maps.Keys(s)) {
		parts = append(parts, number(s[measure])+" "+string(measure))
	}
	return strings.Join(parts, ", ")
}
