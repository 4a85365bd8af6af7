package alerts

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"time"

	"gorm.io/gorm"

	"modulith/platform/tenant"
)

// Delivery is one message to one webhook, and what became of it.
type Delivery struct {
	ID            int64             `json:"id"`
	OrgID         int64             `json:"-"`
	WebhookID     int64             `json:"webhookId"`
	AlertID       *int64            `json:"alertId"`
	MessageID     string            `json:"messageId" doc:"The webhook-id header of every attempt"`
	Event         string            `json:"event" enum:"alert.opened,alert.closed,alert.acknowledged,alert.backlog,webhook.test"`
	Payload       string            `json:"payload" doc:"The body, exactly as it is signed"`
	Status        string            `json:"status" enum:"PENDING,DELIVERED,FAILED"`
	Attempts      []DeliveryAttempt `json:"attempts" gorm:"serializer:json"`
	NextAttemptAt *time.Time        `json:"nextAttemptAt"`
	CreatedAt     time.Time         `json:"createdAt"`
}

func (Delivery) TableName() string { return "webhook_deliveries" }

// DeliveryAttempt is one request.
type DeliveryAttempt struct {
	At         time.Time `json:"at"`
	StatusCode int       `json:"statusCode,omitempty" doc:"Absent if there was no answer"`
	Error      string    `json:"error,omitempty"`
	DurationMs int64     `json:"durationMs"`
}

const (
	pending   = "PENDING"
	delivered = "DELIVERED"
	failed    = "FAILED"
)

func newDelivery[T any](w Webhook, event string, now time.Time, data T) (Delivery, error) {
	payload, err := json.Marshal(struct {
		Type           string    `json:"type"`
		Timestamp      time.Time `json:"timestamp"`
		OrganizationID int64     `json:"organizationId"`
		Data           T         `json:"data"`
	}{event, now, w.OrgID, data})
	return Delivery{
		WebhookID: w.ID, MessageID: "msg_" + rand.Text(), Event: event, Payload: string(payload),
		Status: pending, Attempts: []DeliveryAttempt{}, NextAttemptAt: &now, CreatedAt: now,
	}, err
}

const deliveryRetention = 30 * 24 * time.Hour

// pruneDeliveries empties the log of what is old, a little at a time.
func (s *sweeper) pruneDeliveries(ctx context.Context) error {
	const most = 1000
	now := s.now()
	if now.Sub(s.prunedAt) < time.Hour {
		return nil
	}
	ctx = tenant.Unscoped(ctx)
	for {
		var ids []int64
		err := s.db.Read(ctx).Model(&Delivery{}).Where("created_at < ?", now.Add(-deliveryRetention)).Limit(most).Pluck("id", &ids).Error
		if err == nil && len(ids) > 0 {
			err = s.db.Write(ctx, func(_ context.Context, tx *gorm.DB) error { return tx.Delete(&Delivery{}, ids).Error })
		}
		if err != nil {
			return err
		} else if len(ids) < most {
			s.prunedAt = now
			return nil
		}
	}
}
