package report

import (
	"bytes"
	"encoding/json"
	"fmt"
	"time"

	"github.com/cespare/xxhash/v2"
)

var byteOrderMark = []byte("\xef\xbb\xbf")

// Decode validates one report that arrived at now. The result shares no memory with sent.
func Decode(sent []byte, now time.Time) (Report, *Rejection) {
	if len(sent) > MaxBytes {
		return Report{}, overLimit("body", fmt.Sprintf("a report may be at most %d KiB", MaxBytes>>10))
	}
	p := parsers.Get().(*parser)
	defer p.release()

	root, rejection := p.parse(bytes.TrimPrefix(sent, byteOrderMark))
	if rejection != nil {
		return Report{}, rejection
	}
	in := interpreter{received: now.UnixMilli()}
	if in.report(root); in.rejection != nil {
		return Report{}, in.rejection
	}

	p.canonical = appendCanonical(p.canonical, root)
	record := Record{Key: Key{At: in.At, Digest: int64(xxhash.Sum64(p.canonical))}, Body: p.compact()}
	if in.clockMattered {
		record.Received = in.received
	}
	state := in.State(record.Digest)
	if in.located {
		state.Position = &Position{Key: record.Key, Fix: in.fix}
	}
	return Report{AssetID: in.AssetID, Record: record, State: state, Warnings: in.Warnings}, nil
}

// Interpret derives a stored record's meaning. It gives what Decode saw when the report arrived,
// and fails only if the record has been damaged.
func (r Record) Interpret() (Reading, error) {
	p := parsers.Get().(*parser)
	defer p.release()

	root, rejection := p.parse(r.Body)
	if rejection != nil {
		return Reading{}, fmt.Errorf("stored report at %d is not JSON", r.At)
	}
	in := interpreter{received: r.Received}
	if in.report(root); in.rejection != nil {
		return Reading{}, fmt.Errorf("stored report at %d is not valid: %s", r.At, in.rejection)
	}
	if in.located {
		in.Fix = new(in.fix)
	}
	return in.Reading, nil
}

// Annotated is the report as it was sent, followed by its warnings and corrected time if it has any.
func (r Record) Annotated() (json.RawMessage, error) {
	reading, err := r.Interpret()
	if err != nil || len(reading.Warnings) == 0 {
		return r.Body, err
	}
	warnings, err := json.Marshal(reading.Warnings)
	if err != nil {
		return nil, err
	}
	out := bytes.Clone(r.Body[:len(r.Body)-1])
	out = fmt.Appendf(out, ",%q:%s", r.freeName("warnings"), warnings)
	if reading.Corrected {
		out = fmt.Appendf(out, ",%q:%q", r.freeName("corrected_timestamp"), formatTime(r.At))
	}
	return append(out, '}'), nil
}

// freeName steps aside for a field of the same name that the device sent.
func (r Record) freeName(name string) string {
	p := parsers.Get().(*parser)
	defer p.release()
	if root, _ := p.parse(r.Body); member(root, name) != nil {
		return "server_" + name
	}
	return name
}

func formatTime(at int64) string { return time.UnixMilli(at).UTC().Format(time.RFC3339Nano) }
