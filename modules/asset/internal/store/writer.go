package store

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"time"

	"modulith/modules/asset/internal/report"
	"modulith/platform/database"
)

const (
	queueLength = 4096
	// A group stops growing here, which bounds how long its first member waits.
	groupBytes  = 2 << 20
	gatherTurns = 8
	lingerTime  = time.Millisecond
)

// submission is one call to Add.
type submission struct {
	client  int64
	reports []report.Report
	added   int
	done    chan error
}

func newSubmission(client int64, reports []report.Report) *submission {
	return &submission{client: client, reports: reports, done: make(chan error, 1)}
}

func (s *submission) size() int {
	size := 0
	for i := range s.reports {
		size += len(s.reports[i].Body)
	}
	return size
}

// writer commits together whatever gathered during the commit before, so that many requests share one flush to disk.
type writer struct {
	commit  func([]*submission) error
	queue   chan *submission
	drained chan struct{}
	// inProcess is set when a commit keeps its processor, as SQLite's does, rather than wait on the network.
	inProcess bool
	company   int // how many submissions the next group is likely to have

	mu     sync.RWMutex // keeps close from racing with a send
	closed bool
}

func newWriter(commit func([]*submission) error) *writer {
	return &writer{commit: commit, queue: make(chan *submission, queueLength), drained: make(chan struct{})}
}

// submit takes no context: what has been queued is committed whether or not its sender still waits.
func (w *writer) submit(client int64, reports []report.Report) (int, error) {
	s := newSubmission(client, reports)
	if !w.enqueue(s) {
		return 0, ErrBusy
	}
	if err := <-s.done; err != nil {
		return 0, err
	}
	return s.added, nil
}

func (w *writer) enqueue(s *submission) bool {
	w.mu.RLock()
	defer w.mu.RUnlock()
	if w.closed {
		return false
	}
	select {
	case w.queue <- s:
		return true
	default:
		return false
	}
}

func (w *writer) run() {
	defer close(w.drained)
	for first := range w.queue {
		group := batch{members: append(make([]*submission, 0, max(w.company, 1+len(w.queue))), first), size: first.size()}
		if w.inProcess {
			w.linger(&group)
			w.gather()
		}
		for group.size < groupBytes && len(w.queue) > 0 {
			group.add(<-w.queue)
		}
		settle(w.commitCounting, group.members)
	}
}

// batch is a group that is still growing.
type batch struct {
	members []*submission
	size    int
}

func (b *batch) add(s *submission) { b.members, b.size = append(b.members, s), b.size+s.size() }

// commitCounting counts before any member is answered, so that none is counted twice.
func (w *writer) commitCounting(group []*submission) error {
	err := w.commit(group)
	w.company = (len(group) + len(w.queue)) * 3 / 4
	return err
}

// linger waits a moment for the company that the last commit leads it to expect. A flush costs the processor as much as
// several requests, so a busy server gains more than the wait takes. A lone sender expects none, and never waits.
func (w *writer) linger(group *batch) {
	if 1+len(w.queue) >= w.company {
		return
	}
	patience := time.NewTimer(lingerTime)
	defer patience.Stop()
	for len(group.members) < w.company && group.size < groupBytes {
		select {
		case next, open := <-w.queue:
			if !open {
				return
			}
			group.add(next)
		case <-patience.C:
			return
		}
	}
}

// gather lets requests that are ready to run join the group. Go runs a woken goroutine next, so the writer would
// otherwise overtake them, and on one processor commit every report alone. An idle server loses nothing by it.
func (w *writer) gather() {
	for turn, seen := 0, -1; turn < gatherTurns && len(w.queue) > seen; turn++ {
		seen = len(w.queue)
		runtime.Gosched()
	}
}

// settle commits a group. If the fault may lie with one member it halves the group until that one
// fails alone.
func settle(commit func([]*submission) error, group []*submission) {
	err := commit(group)
	if err != nil && len(group) > 1 && !temporary(err) {
		settle(commit, group[:len(group)/2])
		settle(commit, group[len(group)/2:])
		return
	}
	for _, s := range group {
		s.done <- err
	}
}

func (w *writer) close() {
	w.mu.Lock()
	if !w.closed {
		w.closed = true
		close(w.queue)
	}
	w.mu.Unlock()
	<-w.drained
}

// temporary reports whether a failed commit is about the store's condition and not the reports.
func temporary(err error) bool {
	return errors.Is(err, ErrBusy) || errors.Is(err, context.DeadlineExceeded) || database.Unavailable(err)
}
