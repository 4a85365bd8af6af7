package store

import (
	"context"
	"database/sql"
	"fmt"
	"math"
)

func (p *postgres) erase(ctx context.Context, name assetName) error {
	return transact(ctx, p.db, func(tx *sql.Tx) error {
		// The row goes first: that waits for a commit that holds it, whose reports the second statement then sees.
		var asset sql.NullInt64
		if err := tx.QueryRowContext(ctx, `WITH gone AS (DELETE FROM assets WHERE client_key = $1 AND asset_id = $2 RETURNING id)
			SELECT max(id) FROM gone`, name.client, name.id).Scan(&asset); err != nil {
			return err
		}
		_, err := tx.ExecContext(ctx, `DELETE FROM reports WHERE asset = $1`, asset)
		return err
	})
}

// expire drops whole partitions, and then deletes from the one that the cut falls in. Neither holds up a commit for long.
func (p *postgres) expire(ctx context.Context, before int64) error {
	for old := partitionOf(math.MinInt64 / 2); old.to <= before; old = partitionOf(old.to) {
		// Dropping needs the whole table for a moment. If that is not soon had, the rows are deleted below like any others.
		if _, err := p.db.ExecContext(ctx, fmt.Sprintf(`SET LOCAL lock_timeout = '200ms'; DROP TABLE IF EXISTS %s`, old.name)); err != nil {
			p.log.WarnContext(ctx, "an expired partition was not dropped this time", "partition", old.name, "error", err)
		}
	}
	return eachAssetBatch(ctx, p.db, func(assets []int64) error {
		_, err := p.db.ExecContext(ctx, `DELETE FROM reports WHERE asset = ANY($1) AND at < $2`, assets, before)
		return err
	})
}
