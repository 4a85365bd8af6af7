package alerts

import (
	"context"

	"gorm.io/gorm"
)

// setup is how the evaluator, which may be in another process, learns that an organization has changed something.
type setup struct {
	OrgID int64 `gorm:"primaryKey;autoIncrement:false"`
	// Active is set while any rule is switched on.
	Active bool
	// Revision counts changes to rules and geofences.
	Revision int64
	// Epoch counts the times that the stored states were rewritten by anyone but the evaluator.
	Epoch int64
}

func (setup) TableName() string { return "alert_setups" }

// changeSetup is the one way to change rules or geofences.
func (s *service) changeSetup(ctx context.Context, change func(context.Context, *gorm.DB, *news) error) error {
	return s.publish(ctx, change)
}

func forgetAsset(*gorm.DB, string) error { return nil }
