package harness

import (
	"fmt"
	"math"
	"os"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"text/tabwriter"
)

var cpuModel = regexp.MustCompile(`model name\s*: (.*)`)

// describe prints what a reader needs to compare these figures with others.
func (b *Bench) describe() {
	cpu := runtime.GOARCH
	info, _ := os.ReadFile("/proc/cpuinfo") // the architecture will do where there is none
	if match := cpuModel.FindSubmatch(info); match != nil {
		cpu = string(match[1])
	}
	b.printf("%d cores of %s, %s. %d connections, %d assets. Medians of %d runs of %s, with the lowest and highest.\n",
		runtime.NumCPU(), cpu, runtime.Version(), Connections, Assets, b.Runs, b.Duration)
}

// Table prints the variants' medians and ranges in Markdown, ready for the documentation.
func (b *Bench) Table(variants []*Variant, measures ...Measure) {
	rows := []string{"| ", "| ---"}
	for _, measure := range measures {
		rows[0] += "\t| " + string(measure)
		rows[1] += "\t| ---"
	}
	for _, variant := range variants {
		row := "| " + variant.Name
		for _, measure := range measures {
			row += "\t| " + variant.cell(measure)
		}
		rows = append(rows, row)
	}
	table := tabwriter.NewWriter(b.Out, 0, 0, 1, ' ', 0)
	_, _ = fmt.Fprintf(table, "\n%s\t|\n\n", strings.Join(rows, "\t|\n"))
	_ = table.Flush()
}

func (v *Variant) cell(measure Measure) string {
	values := v.sorted(measure)
	if len(values) == 0 {
		return ""
	}
	low, high := number(values[0]), number(values[len(values)-1])
	if low == high {
		return low
	}
	return fmt.Sprintf("%s (%s to %s)", number(v.Median(measure)), low, high)
}

// Note prints a figure that has no target.
func (b *Bench) Note(what string, got float64) { b.printf("- %s: %s\n", what, number(got)) }

// AtLeast prints a figure beside its target. A miss fails the benchmark once every scenario has run.
func (b *Bench) AtLeast(what string, got, target float64) {
	b.judge(what, got, "at least", target, got >= target)
}

// AtMost is AtLeast for an upper bound.
func (b *Bench) AtMost(what string, got, target float64) {
	b.judge(what, got, "at most", target, got <= target)
}

// Under is AtMost for a bound that must not be reached.
func (b *Bench) Under(what string, got, target float64) {
	b.judge(what, got, "under", target, got < target)
}

func (b *Bench) judge(what string, got float64, bound string, target float64, met bool) {
	verdict := "met"
	if !met {
		verdict = "MISSED"
		b.missed = append(b.missed, what)
	}
	b.printf("- %s: %s (target: %s %g, %s)\n", what, number(got), bound, target, verdict)
}

func (b *Bench) printf(format string, args ...any) { _, _ = fmt.Fprintf(b.Out, format, args...) }

// number keeps about three significant digits, or all of a whole number's.
func number(value float64) string {
	decimals := 2
	if value >= 100 || value == math.Trunc(value) {
		decimals = 0
	} else if value >= 10 {
		decimals = 1
	}
	return strconv.FormatFloat(value, 'f', decimals, 64)
}
