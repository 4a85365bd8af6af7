package report

import (
	"bytes"
	"encoding/json"
	"fmt"
)

// Split cuts a JSON array or NDJSON into its reports, which point into batch. It looks no deeper
// than it must to find their ends, so a malformed report is left for Decode to reject alone.
func Split(batch []byte) ([][]byte, *Rejection) {
	batch = bytes.TrimSpace(bytes.TrimPrefix(batch, byteOrderMark))
	switch {
	case len(batch) == 0:
		return nil, invalid("body", "is empty: send a JSON array of reports, or one report on each line")
	case bytes.HasPrefix(batch, []byte("\xff\xfe")), bytes.HasPrefix(batch, []byte("\xfe\xff")):
		return nil, invalid("body", "is UTF-16: send the batch as UTF-8 text")
	case batch[0] == '[':
		return splitArray(batch)
	case len(batch) <= MaxBytes && json.Valid(batch):
		return [][]byte{batch}, nil // one report, perhaps spread over several lines
	default:
		return splitLines(batch)
	}
}

func splitLines(batch []byte) ([][]byte, *Rejection) {
	lineEnd := []byte("\n")
	if !bytes.Contains(batch, lineEnd) {
		lineEnd = []byte("\r") // as serial gateways end their lines
	}
	reports := make([][]byte, 0, min(bytes.Count(batch, lineEnd)+1, MaxBatchReports))
	for line := range bytes.SplitSeq(batch, lineEnd) {
		if line = bytes.TrimSpace(line); len(line) == 0 {
			continue
		}
		if len(reports) == MaxBatchReports {
			return nil, tooManyReports()
		}
		reports = append(reports, line)
	}
	return reports, nil
}

func splitArray(batch []byte) ([][]byte, *Rejection) {
	var reports [][]byte
	depth, start := 0, 1
	for i := 1; i < len(batch); i++ {
		switch c := batch[i]; {
		case c == '"':
			for i++; i < len(batch) && batch[i] != '"'; i++ {
				if batch[i] == '\\' {
					i++
				}
			}
		case c == '{' || c == '[':
			depth++
		case depth > 0 && (c == '}' || c == ']'):
			depth--
		case depth == 0 && (c == ',' || c == ']'):
			// Nothing before the closing bracket is an empty array or a trailing comma.
			if element := bytes.TrimSpace(batch[start:i]); len(element) > 0 || c == ',' {
				if len(reports) == MaxBatchReports {
					return nil, tooManyReports()
				}
				reports = append(reports, element)
			}
			if c == ']' {
				return afterArray(batch, i+1, reports)
			}
			start = i + 1
		}
	}
	return nil, invalid("body", "the JSON array is not closed: it was cut short, or a quote or bracket is missing")
}

func afterArray(batch []byte, end int, reports [][]byte) ([][]byte, *Rejection) {
	switch {
	case end == len(batch):
		return reports, nil
	case bytes.IndexByte(batch[:end], '\n') < 0 && bytes.IndexByte(batch[end:], '\n') >= 0:
		return splitLines(batch) // NDJSON with a bad first line
	default:
		return nil, invalid("body", fmt.Sprintf("the JSON array ends at byte %d, but more follows", end))
	}
}

func tooManyReports() *Rejection {
	return overLimit("body", fmt.Sprintf("a batch may hold at most %d reports", MaxBatchReports))
}
