package store

import (
	"context"
	"database/sql"
	"math"
	"slices"
	"time"

	"modulith/modules/asset/internal/report"
)

// How long a commit waits for the sealer to free memory before its senders are told to come back.
const roomTimeout = 5 * time.Second

// commit appends the group's new reports to the log as one row. Its statements take no deadline,
// because the driver would start a goroutine for each to watch it.
func (s *sqlite) commit(group []*submission) error {
	if err := s.waitForRoom(); err != nil {
		return err
	}
	s.committing.Lock()
	defer s.committing.Unlock()

	ctx := context.Background()
	additions, err := s.sift(ctx, group)
	if err != nil || len(additions) == 0 {
		return err
	}
	// A row that is already there under this id is of a commit that was reported as failed.
	const appendRow = `REPLACE INTO report_log (id, data) VALUES (?, ?)`
	logID, row := s.published.Load()+1, encodeLogRow(additions)
	if byClient(additions) == nil {
		// The usual commit is one statement, as the driver parses each anew.
		_, err = s.db.Writer.Exec(appendRow, logID, row)
	} else {
		err = transact(ctx, s.db.Writer, func(tx *sql.Tx) error {
			if err := createAssets(ctx, tx, additions); err != nil {
				return err
			}
			_, err := tx.Exec(appendRow, logID, row)
			return err
		})
	}
	if err != nil {
		return err
	}
	s.tail.add(additions, logID)
	s.published.Store(logID)
	if active, _ := s.tail.sizes(); active >= s.limits.sealBytes {
		signal(s.sealNow)
	}
	return nil
}

func (s *sqlite) waitForRoom() error {
	var timeout <-chan time.Time
	for {
		if active, frozen := s.tail.sizes(); active+frozen < s.limits.tailBytes {
			return nil
		}
		if timeout == nil {
			timeout = time.After(roomTimeout)
		}
		select {
		case <-s.roomMade:
		case <-timeout:
			return ErrBusy
		}
	}
}

// candidate is a report that may turn out to be a repeat.
type candidate struct {
	*report.Report
	from *submission
}

// sift drops the repeats from a group and returns the rest by asset.
func (s *sqlite) sift(ctx context.Context, group []*submission) (map[assetName]*entry, error) {
	byAsset := make(map[assetName][]candidate, len(group))
	for _, from := range group {
		from.added = 0
		for i := range from.reports {
			name := assetName{from.client, from.reports[i].AssetID}
			byAsset[name] = append(byAsset[name], candidate{&from.reports[i], from})
		}
	}
	additions := make(map[assetName]*entry, len(byAsset))
	for name := range byAsset {
		additions[name] = s.emptyEntry(name)
	}
	if err := s.findAssets(ctx, additions); err != nil {
		return nil, err
	}
	for name, candidates := range byAsset {
		e := additions[name]
		slices.SortStableFunc(candidates, func(a, b candidate) int { return a.Compare(b.Key) })
		candidates = slices.CompactFunc(candidates, func(a, b candidate) bool { return a.Key == b.Key })
		// The tail is asked about all of them before any chunk is read, as the sealer may be moving them.
		candidates = slices.DeleteFunc(candidates, func(c candidate) bool { return s.tail.has(name, c.Key) })
		sealed := sealedKeys{store: s, asset: e.asset, floor: e.floor}
		for _, c := range candidates {
			repeat, err := sealed.has(ctx, c.Key)
			if err != nil {
				return nil, err
			}
			if !repeat {
				e.records, e.state = append(e.records, c.Record), e.state.Merge(c.State)
				c.from.added++
			}
		}
		if len(e.records) == 0 {
			delete(additions, name)
		}
	}
	return additions, nil
}

// sealedKeys answers, for ascending keys, whether they are in an asset's chunks. It keeps the chunk
// it read last, so a resent day costs a query for each chunk and not for each report.
type sealedKeys struct {
	store *sqlite
	asset int64
	floor int64 // no chunk has a later report
	chunk []report.Record
}

func (k *sealedKeys) has(ctx context.Context, key report.Key) (bool, error) {
	if key.At > k.floor {
		return false, nil
	}
	if len(k.chunk) == 0 || key.Compare(k.chunk[len(k.chunk)-1].Key) > 0 {
		_, blob, err := k.store.chunkFrom(ctx, k.asset, key)
		if blob == nil {
			k.floor = math.MinInt64 // nor will there be one for the keys after this
			return false, err
		}
		if k.chunk, _, err = decodeChunkKeys(blob); err != nil {
			return false, err
		}
	}
	_, found := search(k.chunk, key)
	return found, nil
}

// recoverLog rebuilds the tail. After a crash in the middle of a seal some of these reports are in
// chunks as well, which is harmless: reads and the next seal both drop the second copy.
func (s *sqlite) recoverLog(ctx context.Context) error {
	var logID int64
	if err := s.db.Reader.QueryRowContext(ctx, `SELECT id FROM report_log_sealed`).Scan(&logID); err != nil {
		return err
	}
	defer func() { s.published.Store(logID) }()
	return eachRow(ctx, s.db.Reader, func(rows *sql.Rows) error {
		var blob []byte
		if err := rows.Scan(&logID, &blob); err != nil {
			return err
		}
		additions, err := s.recoverLogRow(ctx, blob)
		if err == nil {
			s.tail.add(additions, logID)
		}
		return err
	}, `SELECT id, data FROM report_log WHERE id > ? ORDER BY id`, logID)
}

func (s *sqlite) recoverLogRow(ctx context.Context, blob []byte) (map[assetName]*entry, error) {
	logged, err := appendLogRow(nil, blob)
	if err != nil {
		return nil, err
	}
	additions := map[assetName]*entry{}
	for _, r := range logged {
		name := assetName{r.Client, r.AssetID}
		reading, err := r.Interpret()
		if err != nil {
			return nil, err
		}
		e := additions[name]
		if e == nil {
			e = s.emptyEntry(name)
			additions[name] = e
		}
		e.records, e.state = append(e.records, r.Record), e.state.Merge(reading.State(r.Digest))
	}
	return additions, s.findAssets(ctx, additions)
}

// trimLog deletes the rows that are sealed and that no follower needs.
func (s *sqlite) trimLog(ctx context.Context) error {
	for {
		result, err := s.db.Writer.ExecContext(ctx, `DELETE FROM report_log WHERE id IN
			(SELECT id FROM report_log WHERE id <= min(?, (SELECT id FROM report_log_sealed)) ORDER BY id LIMIT ?)`, s.holds.lowest(), logRowsPerWrite)
		if err != nil {
			return err
		}
		if deleted, err := result.RowsAffected(); err != nil || deleted < logRowsPerWrite {
			return err
		}
	}
}
