package store

import (
	"errors"
	"runtime"
	"sync"
	"testing"
)

func enqueueMany(t *testing.T, w *writer, n int) []*submission {
	all := make([]*submission, n)
	for i := range all {
		all[i] = &submission{client: int64(i), done: make(chan error, 1)}
		if !w.enqueue(all[i]) {
			t.Fatalf("submission %d was refused", i)
		}
	}
	return all
}

func TestAFullQueueRefusesAndShutdownFinishesTheRest(t *testing.T) {
	commits := 0
	w := newWriter(func([]*submission) error { commits++; return nil })
	waiting := enqueueMany(t, w, queueLength)
	if _, err := w.submit(1, nil); !errors.Is(err, ErrBusy) {
		t.Errorf("a full queue answered %v", err)
	}
	go w.run()
	w.close()
	for _, s := range waiting {
		check(t, <-s.done)
	}
	if _, err := w.submit(1, nil); !errors.Is(err, ErrBusy) || commits != 1 {
		t.Errorf("after shutdown: %v, with %d commits; want ErrBusy and 1", err, commits)
	}
}

func TestOneBadSubmissionFailsAlone(t *testing.T) {
	const bad = 5
	w := newWriter(func(group []*submission) error {
		for _, s := range group {
			if s.client == bad {
				return errBlob
			}
		}
		return nil
	})
	waiting := enqueueMany(t, w, 11)
	go w.run()
	w.close()
	for i, s := range waiting {
		if err := <-s.done; (err != nil) != (i == bad) {
			t.Errorf("submission %d ended with %v", i, err)
		}
	}
}

func TestRequestsShareCommitsOnOneProcessor(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	commits := 0
	w := newWriter(func([]*submission) error { commits++; return nil })
	w.inProcess = true
	go w.run()
	runtime.Gosched()
	var requests sync.WaitGroup
	for range 64 {
		requests.Go(func() { _, _ = w.submit(1, nil) })
	}
	requests.Wait()
	if w.close(); commits > 16 {
		t.Errorf("64 requests took %d commits", commits)
	}
}
