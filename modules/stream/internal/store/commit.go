package store

import (
	"context"
	"errors"
	"sync"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"modulith/platform/api"
	"modulith/platform/tenant"
)

const (
	// A group stops growing here, which bounds how long other writers wait for the database.
	maxGroup      = 128
	commitTimeout = 30 * time.Second
)

// change is one upload's part of a commit.
type change struct {
	client   int64
	deviceID string
	apply    func(tx *gorm.DB, sender *account, now time.Time) error
	// refusal is why this change alone was left out.
	refusal error
	done    chan error
}

// commitQueue lets uploads share a flush to disk: whichever gets the turn commits for all that wait.
type commitQueue struct {
	turn    chan struct{}
	mu      sync.Mutex
	waiting []*change
}

func (q *commitQueue) take() []*change {
	q.mu.Lock()
	defer q.mu.Unlock()
	n := min(len(q.waiting), maxGroup)
	group := q.waiting[:n:n]
	q.waiting = q.waiting[n:]
	return group
}

// submit takes no context: what has been queued is committed whether or not its sender still waits.
func (s *Store) submit(c *change) error {
	q := &s.commits
	c.done = make(chan error, 1)
	q.mu.Lock()
	q.waiting = append(q.waiting, c)
	q.mu.Unlock()
	for len(c.done) == 0 {
		select {
		case err := <-c.done:
			return err
		case q.turn <- struct{}{}:
			s.lead()
		}
	}
	return <-c.done
}

var errAbandoned = errors.New("the request that led this commit failed")

func (s *Store) lead() {
	group, err := s.commits.take(), errAbandoned
	defer func() {
		for _, c := range group {
			c.done <- err
		}
		<-s.commits.turn
	}()
	if len(group) > 0 {
		err = s.commit(group)
	}
}

func (s *Store) commit(group []*change) error {
	ctx, cancel := context.WithTimeout(context.Background(), commitTimeout)
	defer cancel()
	clients := make([]int64, len(group))
	for i, c := range group {
		clients[i] = c.client
	}
	accounts, err := s.accounts(ctx, clients)
	if err != nil {
		return err
	}
	return s.db.Write(tenant.Unscoped(ctx), func(_ context.Context, tx *gorm.DB) error {
		if err := lockAccounts(tx, accounts); err != nil {
			return err
		}
		now := s.now()
		var devices []deviceRow
		listed := map[deviceRow]bool{}
		for _, c := range group {
			err := c.apply(tx, accounts[c.client], now)
			if _, refused := errors.AsType[*api.Error](err); refused {
				c.refusal = err
			} else if err != nil {
				return err
			} else if device := (deviceRow{ClientKey: c.client, DeviceID: c.deviceID, Seen: now.UnixMilli()}); !listed[device] {
				listed[device], devices = true, append(devices, device)
			}
		}
		if len(devices) == 0 {
			return nil
		}
		seenAgain := clause.OnConflict{Columns: []clause.Column{{Name: "client_key"}, {Name: "device_id"}}, DoUpdates: clause.AssignmentColumns([]string{"seen"})}
		if err := tx.Clauses(seenAgain).Create(&devices).Error; err != nil {
			return err
		}
		for client, sender := range accounts {
			if err := addUsage(tx, client, sender.added); err != nil {
				return err
			}
		}
		return nil
	})
}
