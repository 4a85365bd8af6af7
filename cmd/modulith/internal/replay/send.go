package replay

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
)

// A batch stays well under the server's limits, so that a retry is cheap and
// the progress bar moves.
const (
	batchRows  = 2000
	batchBytes = 4 << 20
)

// tally is what became of the rows so far.
type tally struct {
	accepted, duplicates int
	rejections           []rejection
}

type rejection struct {
	row   int
	cause string
}

func (t *tally) rows() int { return t.accepted + t.duplicates + len(t.rejections) }

func (t *tally) reject(r row, cause string) {
	t.rejections = append(t.rejections, rejection{r.number, oneLine(cause)})
}

// print puts the counts last, where a long list of rejections cannot bury them.
func (t *tally) print(w io.Writer) error {
	slices.SortStableFunc(t.rejections, func(a, b rejection) int { return a.row - b.row })
	out := bufio.NewWriter(w) // keeps its first error for Flush
	for _, r := range t.rejections {
		_, _ = fmt.Fprintf(out, "row %d: %s\n", r.row, r.cause)
	}
	_, _ = fmt.Fprintf(out, "%d accepted, %d duplicates, %d rejected\n", t.accepted, t.duplicates, len(t.rejections))
	return out.Flush()
}

// send posts the rows in file order, one batch at a time.
func send(ctx context.Context, rows rowSeq, server *client, result *tally, progress func()) error {
	var (
		batch []row
		size  int
	)
	for r, err := range rows {
		if err != nil {
			return err
		}
		if r.problem != nil {
			result.reject(r, r.problem.Error())
			continue
		}
		batch, size = append(batch, r), size+len(r.report)
		if len(batch) < batchRows && size < batchBytes {
			continue
		}
		if err := sendBatch(ctx, batch, server, result); err != nil {
			return err
		}
		progress()
		batch, size = batch[:0], 0
	}
	if len(batch) == 0 {
		return nil
	}
	return sendBatch(ctx, batch, server, result)
}

// sendBatch halves a batch that is too large for the server or for a proxy before it.
func sendBatch(ctx context.Context, batch []row, server *client, result *tally) error {
	answer, err := server.post(ctx, batch)
	switch {
	case errors.Is(err, errTooLarge) && len(batch) == 1:
		result.reject(batch[0], err.Error())
		return nil
	case errors.Is(err, errTooLarge):
		if err := sendBatch(ctx, batch[:len(batch)/2], server, result); err != nil {
			return err
		}
		return sendBatch(ctx, batch[len(batch)/2:], server, result)
	case err != nil:
		return err
	}
	result.accepted += answer.Accepted
	result.duplicates += answer.Duplicates
	for _, rejected := range answer.Rejected {
		var causes []string
		for _, field := range slices.Sorted(maps.Keys(rejected.Errors)) {
			causes = append(causes, field+": "+rejected.Errors[field])
		}
		result.reject(batch[rejected.Index], strings.Join(causes, "; "))
	}
	return nil
}

func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }
