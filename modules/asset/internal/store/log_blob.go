package store

import "modulith/modules/asset/internal/report"

// A row of report_log holds what one commit added, by asset.

func encodeLogRow(additions map[assetName]*entry) []byte {
	size := 16
	for name, a := range additions {
		size += 16 + len(name.id) + 24*len(a.records) + bodySize(a.records)
	}
	e := newEncoder(size)
	e.count(len(additions))
	for name, a := range additions {
		e.int(name.client)
		e.text(name.id)
		e.count(len(a.records))
		for _, r := range a.records {
			e.int(r.At)
			e.fixed(r.Digest)
			e.int(r.Received)
			e.bytes(r.Body)
		}
	}
	return e.data
}

// Logged is a report with its owner.
type Logged struct {
	Client  int64
	AssetID string
	report.Record
}

// appendLogRow decodes a row. The records share its memory, and those of one asset are together and sorted.
func appendLogRow(list []Logged, blob []byte) ([]Logged, error) {
	d := newDecoder(blob)
	for range d.count() {
		client, id := d.int(), d.text()
		for range d.count() {
			list = append(list, Logged{client, id, report.Record{Key: report.Key{At: d.int(), Digest: d.fixed()}, Received: d.int(), Body: d.bytes()}})
		}
	}
	return list, d.err
}
