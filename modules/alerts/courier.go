package alerts

import (
	"context"
	"math/rand/v2"
	"net/http"
	"sync"
	"time"

	"gorm.io/gorm"

	"modulith/modules/alerts/internal/hook"
	"modulith/platform/tenant"
)

// retryDelays follow the first attempt, the second, and so on. They add up to nearly three days.
var retryDelays = []time.Duration{
	5 * time.Second, 30 * time.Second, 5 * time.Minute, 30 * time.Minute, 2 * time.Hour, 5 * time.Hour, 10 * time.Hour, 24 * time.Hour, 24 * time.Hour,
}

const (
	courierInterval = 200 * time.Millisecond
	// One turn at a webhook starts at most turnDeliveries requests, and none after turnLength. Its lease outlasts it.
	turnDeliveries = 200
	turnLength     = 2 * time.Second
	leaseLength    = turnLength + 2*hook.Timeout
	maxTurns       = 64
)

// courier sends the outbox. Every process runs one. Each webhook is served by one turn at a time, in
// the order of its deliveries, so a slow receiver delays only itself.
type courier struct {
	*service
	sender *hook.Sender
}

func (c *courier) run(ctx context.Context) {
	defer c.sender.Close()
	var turns sync.WaitGroup
	defer turns.Wait()
	slots := make(chan struct{}, maxTurns)
	c.persist(tenant.Unscoped(ctx), "webhooks", func(ctx context.Context) error {
		for ; ctx.Err() == nil; pause(ctx, courierInterval) {
			due, err := c.dueWebhooks(ctx, maxTurns-len(slots))
			if err != nil {
				return err
			}
			for _, w := range due {
				if won, err := c.claim(ctx, &w); err != nil {
					return err
				} else if !won {
					continue
				}
				slots <- struct{}{}
				turns.Go(func() {
					defer func() { <-slots }()
					if err := c.turn(ctx, w); err != nil && ctx.Err() == nil {
						c.log.Error("a webhook's deliveries could not be sent", "webhook", w.ID, "error", err)
					}
				})
			}
		}
		return nil
	})
}

// dueWebhooks puts those that have waited longest first.
func (c *courier) dueWebhooks(ctx context.Context, most int) (due []Webhook, err error) {
	now := c.now()
	waiting := c.db.Read(ctx).Model(&Delivery{}).Select("1").Where("webhook_id = webhooks.id AND next_attempt_at <= ?", now)
	err = c.db.Read(ctx).Where("enabled AND leased_until <= ? AND EXISTS (?)", now, waiting).Order("leased_until").Limit(most).Find(&due).Error
	return due, err
}

func (c *courier) claim(ctx context.Context, w *Webhook) (won bool, err error) {
	err = c.db.Write(ctx, func(_ context.Context, tx *gorm.DB) error {
		claimed := tx.Model(&Webhook{}).Where("id = ? AND lease = ?", w.ID, w.Lease).
			Updates(Webhook{Lease: w.Lease + 1, LeasedUntil: c.now().Add(leaseLength)})
		won = claimed.RowsAffected == 1
		return claimed.Error
	})
	w.Lease++
	return won, err
}

// turn sends what is due, then logs it and gives the lease up. A crash in between repeats a message, under the same id.
func (c *courier) turn(ctx context.Context, w Webhook) error {
	began := time.Now()
	secret, sealed := c.vault.Open(w.secretLabel(), w.SealedSecret)
	var due []Delivery
	if err := c.db.Read(ctx).Where("webhook_id = ? AND next_attempt_at <= ?", w.ID, c.now()).Order("id").Limit(turnDeliveries).Find(&due).Error; err != nil {
		return err
	}
	var tried []Delivery
	var answer hook.Answer
	for _, d := range due {
		at, err := c.now(), sealed
		if err == nil {
			answer, err = c.sender.Send(ctx, hook.Message{URL: w.URL, ID: d.MessageID, Secret: secret, Payload: []byte(d.Payload), At: at})
		}
		if err != nil && ctx.Err() != nil {
			break // cut short by shutting down, which is not the receiver's failure
		}
		d.attempted(at, c.now(), answer, err)
		c.attempts.WithLabelValues(d.Status).Inc()
		if tried = append(tried, d); answer.Status == http.StatusGone || answer.RetryAfter > 0 || time.Since(began) > turnLength {
			break
		}
	}

	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
	defer cancel()
	org := tenant.Within(ctx, tenant.Organization{ID: w.OrgID})
	return c.tenants.Exclusive(org, func(_ context.Context, tx *gorm.DB) error {
		for _, d := range tried {
			if err := tx.Select("status", "attempts", "next_attempt_at").Updates(&d).Error; err != nil {
				return err
			}
		}
		if answer.Status == http.StatusGone {
			if err := tx.Model(&Webhook{}).Where("id = ? AND url = ?", w.ID, w.URL).Update("enabled", false).Error; err != nil {
				return err
			}
		}
		// A receiver that asks for a rest gets it from all its deliveries, for a while.
		rest := min(answer.RetryAfter, time.Minute)
		return tx.Model(&Webhook{}).Where("id = ? AND lease = ?", w.ID, w.Lease).Update("leased_until", c.now().Add(rest)).Error
	})
}

const loggedAttempts = 50

// attempted logs an attempt and decides what follows.
func (d *Delivery) attempted(began, now time.Time, answer hook.Answer, failure error) {
	attempt := DeliveryAttempt{At: began, StatusCode: answer.Status, DurationMs: now.Sub(began).Milliseconds()}
	earlier := len(d.Attempts)
	d.Status, d.NextAttemptAt = delivered, nil
	if failure != nil {
		d.Status, attempt.Error = failed, failure.Error()
		if earlier < len(retryDelays) && answer.Status != http.StatusGone {
			// The jitter keeps a recovering receiver from getting everything at once.
			delay := retryDelays[earlier] + rand.N(retryDelays[earlier]/5)
			d.Status, d.NextAttemptAt = pending, new(now.Add(max(delay, min(answer.RetryAfter, 24*time.Hour))).Truncate(time.Millisecond))
		}
	}
	d.Attempts = append(d.Attempts[max(0, earlier+1-loggedAttempts):], attempt)
}
