// Package blobtest runs an S3 server on loopback for a test.
package blobtest

import (
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
)

// S3 is a running server with one empty bucket.
type S3 struct {
	// URL is a value for MIOT_BLOB_URL.
	URL     string
	refusal atomic.Int32
}

// StartS3 starts a server that lasts until the test ends.
func StartS3(t testing.TB) *S3 {
	t.Helper()
	backend := s3mem.New()
	if err := backend.CreateBucket("media"); err != nil {
		t.Fatal(err)
	}
	s, handler := &S3{}, gofakes3.New(backend).Server()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if status := s.refusal.Load(); status != 0 && r.Method == http.MethodPut {
			w.WriteHeader(int(status))
			return
		}
		handler.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	s.URL = "s3://key:secret@" + server.Listener.Addr().String() + "/media/fleet?tls=false&region=us-east-1"
	return s
}

// RefuseWrites makes the server answer every upload with status, or take them again for 0.
func (s *S3) RefuseWrites(status int) { s.refusal.Store(int32(status)) }
