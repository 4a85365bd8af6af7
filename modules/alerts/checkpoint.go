package alerts

import (
	"context"
	"maps"
	"slices"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"modulith/platform/tenant"
)

// checkpoint is how far the feed has been evaluated. It is committed together with the alerts, deliveries and
// states that came of those reports, so after a crash the work since is done again and none of it twice.
type checkpoint struct {
	ID           int64 `gorm:"primaryKey;autoIncrement:false"`
	FeedPosition int64
	// Version keeps a leader that has been replaced from committing.
	Version int64
}

func (checkpoint) TableName() string { return "alert_checkpoints" }

const (
	// With no alert waiting, a checkpoint only shortens the work after a restart.
	quietInterval = 5 * time.Second
	// With one waiting, it comes restFactor times the last one's duration after it, up to longestRest.
	// That bounds the share of SQLite's one writer that is kept from reports.
	restFactor  = 40
	longestRest = 2 * time.Second
)

// beginFeed starts a new installation at the feed's end. It runs before the server listens.
func (s *service) beginFeed(ctx context.Context) error {
	end, err := s.feed.End(ctx)
	if err != nil {
		return err
	}
	return s.db.Write(ctx, func(_ context.Context, tx *gorm.DB) error {
		return tx.Clauses(clause.OnConflict{DoNothing: true}).Create(&checkpoint{ID: 1, FeedPosition: end}).Error
	})
}

func (e *evaluator) saveIfDue(ctx context.Context) error {
	unsaved, rest := e.position != e.saved.FeedPosition, quietInterval
	for _, w := range e.orgs {
		if unsaved = unsaved || w.unsaved(); len(w.changes) > 0 {
			rest = min(restFactor*e.saveTook, longestRest)
		}
	}
	if !unsaved || time.Since(e.savedAt) < rest {
		return nil
	}
	began := time.Now()
	if err := e.save(ctx); err != nil {
		return err
	}
	e.savedAt, e.saveTook = time.Now(), time.Since(began)
	return e.feed.Release(ctx, e.position)
}

func (e *evaluator) save(ctx context.Context) error {
	type part struct {
		*watched
		write stateWrite
		news  news
	}
	var parts []*part
	for _, id := range slices.Sorted(maps.Keys(e.orgs)) {
		if w := e.orgs[id]; w.unsaved() {
			write, err := w.take()
			if err != nil {
				return err
			}
			parts = append(parts, &part{watched: w, write: write})
		}
	}
	next := checkpoint{ID: e.saved.ID, FeedPosition: e.position, Version: e.saved.Version + 1}
	err := e.db.Write(ctx, func(ctx context.Context, tx *gorm.DB) error {
		if moved := tx.Where("version = ?", e.saved.Version).Select("*").Updates(&next); moved.Error != nil {
			return moved.Error
		} else if moved.RowsAffected == 0 {
			return errStale
		}
		for _, p := range parts {
			err := e.tenants.Exclusive(tenant.Within(ctx, p.org), func(_ context.Context, tx *gorm.DB) error {
				if current, err := readSetup(tx); err != nil {
					return err
				} else if current.Epoch != p.setup.Epoch {
					return errStale
				}
				if err := p.write.run(tx); err != nil {
					return err
				}
				if err := p.news.record(tx, p.changes, e.now()); err != nil {
					return err
				}
				return p.news.enqueue(tx, e.now())
			})
			if err != nil {
				return err
			}
		}
		return tx.WithContext(tenant.Unscoped(ctx)).Where("feed_position <= ?", e.position).Delete(&erasure{}).Error
	})
	if err != nil {
		return err
	}
	e.saved = next
	for _, p := range parts {
		p.changes = nil
		e.announce(p.news)
	}
	return nil
}
