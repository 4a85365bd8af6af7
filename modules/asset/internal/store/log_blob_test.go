package store

import (
	"encoding/binary"
	"errors"
	"reflect"
	"testing"
)

func TestLogRowsReadTheSamePackedOrPlain(t *testing.T) {
	var e entry
	var want []Logged
	for second := range 50 {
		r := fixAt(t, "A", second)
		e.records, want = append(e.records, r.Record), append(want, Logged{7, "A", r.Record})
	}
	additions := map[assetName]*entry{{7, "A"}: &e}
	plain, packed := encodeLogRow(nil, additions), new(packer).pack(additions)
	if len(packed) > len(plain)/2 {
		t.Errorf("%d bytes were packed into %d", len(plain), len(packed))
	}
	for name, row := range map[string][]byte{"plain": plain, "packed": packed} {
		if got, err := appendLogRow(nil, row); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: read %d of %d reports, %v", name, len(got), len(want), err)
		}
		for n := range len(row) {
			if _, err := appendLogRow(nil, row[:n]); !errors.Is(err, errBlob) {
				t.Errorf("%s, cut to %d of %d bytes: %v", name, n, len(row), err)
			}
		}
	}
}

func TestAPackedRowThatClaimsGigabytesIsRefusedUnread(t *testing.T) {
	row := binary.AppendUvarint([]byte{packedVersion}, 3<<30)
	var err error
	if allocations := testing.AllocsPerRun(1, func() { _, err = appendLogRow(nil, row) }); !errors.Is(err, errBlob) || allocations > 0 {
		t.Errorf("%v, with %v allocations", err, allocations)
	}
}
