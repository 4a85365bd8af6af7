package ingest

import "sync"

const (
	// maxUploads bounds the buffers and open files that uploads hold between them.
	maxUploads = 512
	// One client's slow cameras must leave room for everyone else's.
	maxUploadsOfClient = 384
)

// places counts the uploads that are running.
type places struct {
	mu       sync.Mutex
	taken    int
	byClient map[int64]int
}

func (p *places) take(client int64) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.taken == maxUploads || p.byClient[client] == maxUploadsOfClient {
		return false
	}
	if p.byClient == nil {
		p.byClient = map[int64]int{}
	}
	p.taken++
	p.byClient[client]++
	return true
}

func (p *places) free(client int64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.taken--
	if p.byClient[client]--; p.byClient[client] == 0 {
		delete(p.byClient, client)
	}
}
