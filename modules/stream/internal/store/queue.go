package store

import (
	"errors"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// A group stops growing here, which bounds how long other writers wait for the database.
	maxGroup = 128
	// A commit costs as much as several frames do, so while other uploads are under way, commits are this far apart.
	commitSpacing = 10 * time.Millisecond
)

// commitQueue lets uploads share a flush to disk: whichever gets the turn commits for all that wait.
type commitQueue struct {
	turn chan struct{}
	// last is when the last commit began. It belongs to whoever has the turn.
	last time.Time
	// uploads counts those that have begun and are not closed.
	uploads atomic.Int64

	mu      sync.Mutex
	waiting []*change
}

func (q *commitQueue) take() []*change {
	q.mu.Lock()
	gathered := len(q.waiting)
	q.mu.Unlock()
	// Waiting pays only if it can double the group.
	if gathered > 0 && gathered < maxGroup && q.uploads.Load() >= int64(2*gathered) {
		time.Sleep(commitSpacing - time.Since(q.last))
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	n := min(len(q.waiting), maxGroup)
	changes := q.waiting[:n:n]
	q.waiting = q.waiting[n:]
	return changes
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
	changes, err := s.commits.take(), errAbandoned
	defer func() {
		for _, c := range changes {
			c.done <- err
		}
		<-s.commits.turn
	}()
	if len(changes) > 0 {
		s.commits.last = time.Now()
		err = s.commit(changes)
	}
}
