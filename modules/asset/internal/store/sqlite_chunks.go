package store

import (
	"context"
	"database/sql"
	"slices"
	"strings"

	"modulith/modules/asset/internal/report"
)

// sealedAsset is what the sealer needs to know of an asset's past.
type sealedAsset struct {
	state    report.State
	absorbed []int64     // the last chunks, to be rewritten together with the new records
	boundary *report.Key // where the chunks that stay end; nil if none does
	size     int         // of the new records and the absorbed chunks
}

// A seal looks at this many of an asset's last chunks.
const lastChunks = 12

// readSealed decides which of their last chunks the entries absorb: one that is not full and not
// much bigger than what would join it. Sizes then double as in a binary counter, so a report is
// rewritten only a few times on its way into a full chunk, however few each seal brings.
func (s *sqlite) readSealed(ctx context.Context, entries []*entry) (map[int64]*sealedAsset, error) {
	ids := make([]int64, len(entries))
	for i, e := range entries {
		ids[i] = e.asset
	}
	list := jsonList(ids)
	assets := make(map[int64]*sealedAsset, len(entries))
	err := eachRow(ctx, s.db.Reader, func(rows *sql.Rows) error {
		var id int64
		var blob sql.RawBytes
		if err := rows.Scan(&id, &blob); err != nil {
			return err
		}
		state, err := decodeState(blob)
		assets[id] = &sealedAsset{state: state, size: bodySize(entries[slices.Index(ids, id)].records)}
		return err
	}, `SELECT id, state FROM assets WHERE id IN (SELECT value FROM json_each(?))`, list)
	if err != nil {
		return nil, err
	}
	return assets, eachRow(ctx, s.db.Reader, func(rows *sql.Rows) error {
		var owner, id int64
		var last report.Key
		var size int
		if err := rows.Scan(&owner, &id, &last.At, &last.Digest, &size); err != nil {
			return err
		}
		switch a := assets[owner]; {
		case a == nil || a.boundary != nil:
		case size < s.limits.chunkBytes && size <= a.size*3/2 && len(a.absorbed) < lastChunks-1:
			a.absorbed, a.size = append(a.absorbed, id), a.size+size
		default:
			a.boundary = &last
		}
		return nil
	}, `SELECT c.asset, c.id, c.last_at, c.last_digest, c.size FROM json_each(?) a JOIN report_chunks c ON c.id IN
		(SELECT id FROM report_chunks WHERE asset = a.value ORDER BY last_at DESC, last_digest DESC LIMIT ?)
		ORDER BY c.last_at DESC, c.last_digest DESC`, list, lastChunks)
}

// readChunks returns the records of some of one asset's chunks, sorted.
func (s *sqlite) readChunks(ctx context.Context, ids []int64) ([]report.Record, error) {
	var all []report.Record
	err := eachRow(ctx, s.db.Reader, func(rows *sql.Rows) error {
		var blob sql.RawBytes
		if err := rows.Scan(&blob); err != nil {
			return err
		}
		records, err := decodeChunk(blob)
		all = mergeRecords(all, records)
		return err
	}, `SELECT c.data FROM json_each(?) j JOIN report_chunks c ON c.id = j.value`, jsonList(ids))
	return all, err
}

// edits gathers the sealer's changes for one transaction. Each replacement leaves the chunks valid
// by itself, so they can be written whenever enough has gathered.
type edits struct {
	db      *sql.DB
	deleted []int64
	chunks  [][]any // rows of parameters
	states  [][]any
	size    int
}

func (e *edits) replace(ctx context.Context, asset int64, old []int64, runs [][]report.Record) error {
	e.deleted = append(e.deleted, old...)
	for _, records := range runs {
		blob, err := encodeChunk(records)
		if err != nil {
			return err
		}
		last := records[len(records)-1]
		e.chunks = append(e.chunks, []any{asset, last.At, last.Digest, bodySize(records), blob})
		e.size += len(blob)
	}
	if e.size < bytesPerWrite {
		return nil
	}
	return e.write(ctx)
}

func (e *edits) setState(asset, newest int64, state report.State) {
	blob := encodeState(state)
	e.states = append(e.states, []any{asset, newest, blob})
	e.size += len(blob)
}

func (e *edits) write(ctx context.Context) error {
	err := transact(ctx, e.db, func(tx *sql.Tx) error {
		if len(e.deleted) > 0 {
			if _, err := tx.Exec(`DELETE FROM report_chunks WHERE id IN (SELECT value FROM json_each(?))`, jsonList(e.deleted)); err != nil {
				return err
			}
		}
		if err := execRows(tx, `INSERT INTO report_chunks (asset, last_at, last_digest, size, data) VALUES `, e.chunks, ``); err != nil {
			return err
		}
		return execRows(tx, `UPDATE assets SET newest_at = v.column2, state = v.column3 FROM (VALUES `, e.states, `) v WHERE id = v.column1`)
	})
	*e = edits{db: e.db}
	return err
}

// execRows runs a statement over a VALUES list a few rows at a time: the driver parses a statement
// anew on every call, and binds n parameters in n² steps.
func execRows(tx *sql.Tx, before string, rows [][]any, after string) error {
	for some := range slices.Chunk(rows, 16) {
		row := "(?" + strings.Repeat(",?", len(some[0])-1) + ")"
		if _, err := tx.Exec(before+row+strings.Repeat(","+row, len(some)-1)+after, slices.Concat(some...)...); err != nil {
			return err
		}
	}
	return nil
}
