package identity

import (
	"context"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"modulith/platform/auth"
	"modulith/platform/clock"
	"modulith/platform/database"
)

// revocation refuses every credential whose own id, or whose grant's, is ID.
type revocation struct {
	ID        string
	ExpiresAt time.Time
}

// revocations keeps the list in memory, since every request consults it. Other processes' entries arrive by reload.
type revocations struct {
	db  *database.DB
	now clock.Clock

	changing sync.Mutex
	ids      atomic.Pointer[map[string]bool]
}

func loadRevocations(ctx context.Context, db *database.DB, now clock.Clock) (*revocations, error) {
	r := &revocations{db: db, now: now}
	return r, r.reload(ctx)
}

func (r *revocations) has(id string) bool { return (*r.ids.Load())[id] }

func (r *revocations) reload(ctx context.Context) error {
	r.changing.Lock()
	defer r.changing.Unlock()
	var stored []string
	if err := r.db.Read(ctx).Model(&revocation{}).Pluck("id", &stored).Error; err != nil {
		return err
	}
	ids := make(map[string]bool, len(stored))
	for _, id := range stored {
		ids[id] = true
	}
	r.ids.Store(&ids)
	return nil
}

// revoke runs change, which returns the ids it has ended, and refuses those from its commit on, for lifetime.
// It must not be called inside a transaction.
func (r *revocations) revoke(ctx context.Context, lifetime time.Duration, change func(context.Context, *gorm.DB) ([]string, error)) error {
	var ended []string
	err := r.db.Write(ctx, func(ctx context.Context, tx *gorm.DB) (err error) {
		if ended, err = change(ctx, tx); err != nil {
			return err
		}
		for _, id := range ended {
			entry := revocation{ID: id, ExpiresAt: r.now().Add(lifetime + auth.ClockSkew)}
			if err := tx.Clauses(clause.OnConflict{DoNothing: true}).Create(&entry).Error; err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	r.changing.Lock()
	defer r.changing.Unlock()
	ids := maps.Clone(*r.ids.Load())
	for _, id := range ended {
		ids[id] = true
	}
	r.ids.Store(&ids)
	return nil
}
