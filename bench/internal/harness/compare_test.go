package harness

import (
	"context"
	"io"
	"slices"
	"strings"
	"testing"
)

func TestRunsInterleaveAndTargetsAreJudgedOnMedians(t *testing.T) {
	var order []string
	variant := func(name string, rates ...float64) *Variant {
		return &Variant{Name: name, Run: func(context.Context) (Sample, error) {
			order = append(order, name)
			sample := Sample{Rate: rates[0]}
			rates = rates[1:]
			return sample, nil
		}}
	}
	var out strings.Builder
	b := &Bench{Runs: 3, Out: &out, Progress: io.Discard}
	slow, fast := variant("slow", 100, 900, 200), variant("fast", 9000, 700, 800)
	if err := b.Compare(t.Context(), slow, fast); err != nil {
		t.Fatal(err)
	}
	if want := []string{"slow", "fast", "slow", "fast", "slow", "fast"}; !slices.Equal(order, want) {
		t.Errorf("ran %v, want %v", order, want)
	}

	b.Table([]*Variant{slow, fast}, Rate)
	if want := "| fast | 800 (700 to 9000) |"; !strings.Contains(out.String(), want) {
		t.Errorf("the table lacks %q:\n%s", want, &out)
	}
	b.AtLeast("four times", fast.Ratio(Rate, slow), 4)
	b.AtLeast("five times", fast.Ratio(Rate, slow), 5)
	b.AtMost("up to the bound", slow.Median(Rate), 200)
	b.Under("below the bound", slow.Median(Rate), 200)
	b.AtMost("never measured", fast.Median(PeakRSS), 150)
	if want := []string{"five times", "below the bound", "never measured"}; !slices.Equal(b.missed, want) {
		t.Errorf("missed %v, want %v", b.missed, want)
	}
}
