package store

import (
	"context"
	"database/sql"
	"time"

	"modulith/modules/asset/internal/report"
)

// Erase deletes an asset with its reports and its latest state. A report that arrives afterwards begins it anew.
func (s *Store) Erase(ctx context.Context, clients []int64, assetID string) error {
	if !report.ValidAssetID(assetID) {
		return nil
	}
	for _, client := range clients {
		if err := s.backend.erase(ctx, assetName{client, assetID}); err != nil {
			return err
		}
	}
	return nil
}

// Expire deletes every tenant's reports dated before a time. Latest states stay.
func (s *Store) Expire(ctx context.Context, before time.Time) error {
	return s.backend.expire(ctx, before.UnixMilli())
}

const assetsPerBatch = 64

// eachAssetBatch visits the ids of all assets, a few at a time.
func eachAssetBatch(ctx context.Context, db querier, visit func(ids []int64) error) error {
	for after := int64(0); ; {
		var ids []int64
		err := eachRow(ctx, db, func(rows *sql.Rows) error {
			err := rows.Scan(&after)
			ids = append(ids, after)
			return err
		}, `SELECT id FROM assets WHERE id > $1 ORDER BY id LIMIT $2`, after, assetsPerBatch)
		if err != nil || len(ids) == 0 {
			return err
		}
		if err := visit(ids); err != nil {
			return err
		}
	}
}
