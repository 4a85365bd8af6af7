package identity

import (
	"context"
	"errors"
	"time"

	"gorm.io/gorm"

	"modulith/platform/tenant"
)

const auditRetention = 400 * 24 * time.Hour

// sweep deletes what can no longer be presented, and old audit events.
func (c *core) sweep(ctx context.Context) error {
	past := c.now().Add(-time.Hour)
	return c.db.Write(tenant.Unscoped(ctx), func(_ context.Context, tx *gorm.DB) error {
		return errors.Join(
			tx.Where("expires_at < ?", past).Delete(&refreshToken{}).Error,
			tx.Where("expires_at < ?", past).Delete(&invitation{}).Error,
			tx.Where("expires_at < ?", past).Delete(&revocation{}).Error,
			tx.Where("expires_at < ?", past.Add(-maxDeviceLifetime)).Delete(&deviceToken{}).Error,
			tx.Where("created_at < ?", past.Add(-auditRetention)).Delete(&auditEvent{}).Error,
		)
	})
}
