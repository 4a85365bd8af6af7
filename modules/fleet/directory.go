package fleet

import (
	"context"
	"slices"

	"modulith/platform/clock"
	"modulith/platform/database"
	"modulith/platform/records"
)

// stores is the Directory.
type stores struct {
	db       *database.DB
	trucks   *records.Store[Truck]
	trailers *records.Store[Trailer]
	carriers *records.Store[Carrier]
}

func newStores(db *database.DB, now clock.Clock) *stores {
	return &stores{db, records.NewStore(db, truckKind, now), records.NewStore(db, trailerKind, now), records.NewStore(db, carrierKind, now)}
}

func (s *stores) Trucks(ctx context.Context, ids []int64) (map[int64]Truck, error) {
	return s.trucks.ByIDs(ctx, ids)
}

func (s *stores) Trailers(ctx context.Context, ids []int64) (map[int64]Trailer, error) {
	return s.trailers.ByIDs(ctx, ids)
}

func (s *stores) TrucksByAsset(ctx context.Context, assetIDs []string) (map[string]Truck, error) {
	byAsset := make(map[string]Truck, len(assetIDs))
	for some := range slices.Chunk(assetIDs, records.MaxIn) {
		var trucks []Truck
		if err := s.db.Read(ctx).Where("asset_id IN ? AND asset_id <> ''", some).Order("active, id").Find(&trucks).Error; err != nil {
			return nil, err
		}
		for _, truck := range trucks {
			byAsset[truck.AssetID] = truck
		}
	}
	return byAsset, nil
}

func (s *stores) CarriersExpiringBy(ctx context.Context, last records.Date) ([]Carrier, error) {
	var carriers []Carrier
	err := s.db.Read(ctx).Where("transport_license_expires <= ?", last).Order("transport_license_expires, id").Find(&carriers).Error
	return carriers, err
}
