package report

import (
	"bytes"
	"encoding/json"
	"fmt"
	"sync"
	"time"

	"github.com/cespare/xxhash/v2"
	"github.com/valyala/fastjson"
)

var byteOrderMark = []byte("\xef\xbb\xbf")

// Decode validates one report that arrived at now. The result shares no memory with sent.
func Decode(sent []byte, now time.Time) (Report, *Rejection) {
	if len(sent) > MaxBytes {
		return Report{}, overLimit("body", fmt.Sprintf("a report may be at most %d KiB", MaxBytes>>10))
	}
	w := workspaces.Get().(*workspace)
	defer w.release(len(sent))

	var rejection *Rejection
	if w.text, rejection = minify(w.text[:0], bytes.TrimPrefix(sent, byteOrderMark)); rejection != nil {
		return Report{}, rejection
	}
	body := bytes.Clone(w.text)
	root, err := w.parser.ParseBytes(body)
	if err != nil {
		return Report{}, invalid("body", "not valid JSON")
	}
	in := interpreter{received: now.UnixMilli()}
	if in.report(root); in.rejection != nil {
		return Report{}, in.rejection
	}

	w.text = appendCanonical(w.text[:0], root)
	record := Record{Key: Key{At: in.At, Digest: int64(xxhash.Sum64(w.text))}, Body: body}
	if in.clockMattered {
		record.Received = in.received
	}
	return Report{AssetID: in.AssetID, Record: record, State: in.State(record.Digest), Warnings: in.Warnings}, nil
}

// Interpret derives a stored record's meaning. It gives what Decode saw when the report arrived,
// and fails only if the record has been damaged.
func (r Record) Interpret() (Reading, error) {
	w := workspaces.Get().(*workspace)
	defer w.release(len(r.Body))

	root, err := w.parser.ParseBytes(r.Body)
	if err != nil {
		return Reading{}, fmt.Errorf("stored report at %d is not JSON", r.At)
	}
	in := interpreter{received: r.Received}
	if in.report(root); in.rejection != nil {
		return Reading{}, fmt.Errorf("stored report at %d is not valid: %s", r.At, in.rejection)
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
	if fastjson.Exists(r.Body, name) {
		return "server_" + name
	}
	return name
}

func formatTime(at int64) string { return time.UnixMilli(at).UTC().Format(time.RFC3339Nano) }

type workspace struct {
	parser fastjson.Parser
	text   []byte
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// release keeps only workspaces that stayed small: a parser holds up to 50 times its input.
func (w *workspace) release(inputBytes int) {
	if inputBytes <= 32<<10 {
		workspaces.Put(w)
	}
}
