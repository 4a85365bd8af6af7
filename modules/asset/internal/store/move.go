package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"

	"github.com/jackc/pgx/v5"

	"modulith/platform/database"
)

// Mover carries reports from SQLite's chunks to PostgreSQL's rows. The other tables are alike on both, and are copied as they are.
var Mover = database.Mover{Tables: []string{"report_chunks", "report_log_sealed"}, Prepare: sealForMove, Move: moveReports}

// sealForMove puts all reports in chunks and their states in the assets table. The log is kept for its followers.
func sealForMove(ctx context.Context, from *database.DB) error {
	s := New(from, slog.New(slog.DiscardHandler))
	s.Follow("move")
	if err := s.Start(ctx); err != nil {
		return err
	}
	return errors.Join(s.Stop(ctx), ctx.Err())
}

const rowsPerCopy = 20_000

func moveReports(ctx context.Context, from, to *database.DB, progress func(done, total int64)) (moved database.Count, err error) {
	moved.Table = "reports"
	var chunks, done, head int64
	if err := from.Reader.QueryRowContext(ctx, `SELECT (SELECT count(*) FROM report_chunks), id FROM report_log_sealed`).Scan(&chunks, &head); err != nil {
		return moved, err
	}
	if _, err := to.Writer.ExecContext(ctx, `UPDATE report_log_head SET id = $1`, head); err != nil {
		return moved, err
	}
	made, waiting := partitions{db: to.Writer}, make([][]any, 0, rowsPerCopy)
	flush := func() error {
		err := to.CopyInto(ctx, "reports", []string{"asset", "at", "digest", "received", "body"}, pgx.CopyFromRows(waiting))
		waiting = waiting[:0]
		progress(done, chunks)
		return err
	}
	err = eachRow(ctx, from.Reader, func(rows *sql.Rows) error {
		var asset int64
		var blob sql.RawBytes
		if err := rows.Scan(&asset, &blob); err != nil {
			return err
		}
		records, err := decodeChunk(blob)
		if err != nil {
			return fmt.Errorf("a chunk of asset %d: %w", asset, err)
		}
		for _, r := range records {
			if err := made.ensure(ctx, r.At); err != nil {
				return err
			}
			waiting = append(waiting, []any{asset, r.At, r.Digest, r.Received, r.Body})
		}
		if moved.Rows, done = moved.Rows+int64(len(records)), done+1; len(waiting) < rowsPerCopy {
			return nil
		}
		return flush()
	}, `SELECT asset, data FROM report_chunks ORDER BY asset, last_at`)
	if err != nil {
		return moved, err
	}
	return moved, flush()
}
