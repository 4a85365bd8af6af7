package store

import (
	"context"
	"iter"
	"slices"

	"modulith/modules/asset/internal/report"
)

// Span is the records from a key, inclusive, to a time in Unix milliseconds, exclusive.
type Span struct {
	From report.Key
	To   int64
}

// of returns the part of sorted records that lies in the span.
func (s Span) of(records []report.Record) []report.Record {
	start, _ := search(records, s.From)
	end, _ := search(records[start:], report.FirstKeyAt(s.To))
	return records[start : start+end]
}

func search(records []report.Record, key report.Key) (int, bool) {
	return slices.BinarySearchFunc(records, key, func(r report.Record, key report.Key) int { return r.Compare(key) })
}

// source returns the next records of a sorted run, and none at its end. It holds no connection
// between calls, so a slow reader blocks nobody.
type source func() ([]report.Record, error)

// Records yields an asset's records in key order, each once, in memory that does not grow with the
// span. It includes every report acknowledged before the iteration began. An error ends it.
func (s *Store) Records(ctx context.Context, clients []int64, assetID string, span Span) iter.Seq2[report.Record, error] {
	return func(yield func(report.Record, error) bool) {
		var runs []*run
		for _, client := range clients {
			sources, err := s.backend.sources(ctx, assetName{client, assetID}, span)
			if err != nil {
				yield(report.Record{}, err)
				return
			}
			for _, more := range sources {
				runs = append(runs, &run{more: more})
			}
		}
		for {
			record, ok, err := takeFirst(runs)
			if (!ok && err == nil) || !yield(record, err) || err != nil {
				return
			}
		}
	}
}

type run struct {
	records []report.Record
	more    source // nil once it has ended
}

// takeFirst removes the lowest record from every run that has it.
func takeFirst(runs []*run) (first report.Record, ok bool, err error) {
	for _, r := range runs {
		if len(r.records) == 0 && r.more != nil {
			if r.records, err = r.more(); err != nil {
				return report.Record{}, false, err
			}
			if len(r.records) == 0 {
				r.more = nil
			}
		}
		if len(r.records) == 0 {
			continue
		}
		// If one client's copy came too early and another's did not, the latest state has used the latter.
		head := r.records[0]
		if !ok || head.Compare(first.Key) < 0 || head.Key == first.Key && head.Received == 0 {
			first, ok = head, true
		}
	}
	for _, r := range runs {
		if len(r.records) > 0 && r.records[0].Key == first.Key {
			r.records = r.records[1:]
		}
	}
	return first, ok, nil
}

// mergeRecords adds sorted records to sorted records, in place and from the back, so that the
// usual case of newer ones costs no more than an append. The two must have no key in common.
func mergeRecords(into, more []report.Record) []report.Record {
	old := len(into)
	into = append(into, more...)
	for i := len(more) - 1; i >= 0; i-- {
		at, _ := search(into[:old], more[i].Key)
		copy(into[at+i+1:], into[at:old])
		into[at+i], old = more[i], at
	}
	return into
}

// union is mergeRecords for lists that may share keys, of which it keeps the first list's record.
func union(into, more []report.Record) []report.Record {
	return mergeRecords(into, slices.DeleteFunc(slices.Clone(more), func(r report.Record) bool {
		_, found := search(into, r.Key)
		return found
	}))
}
