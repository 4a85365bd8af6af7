// Package blob keeps large objects: as files in the data folder, or in an S3-compatible store.
package blob

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"path/filepath"
	"strings"

	"modulith/platform/config"
)

// Folder is where the objects are, in the data folder, when MIOT_BLOB_URL is unset.
const Folder = "media"

// A store's errors wrap one of these when the cause is one that a caller can act on.
var (
	ErrNotFound    = errors.New("no such object")
	ErrFull        = errors.New("the media store is full")
	ErrUnavailable = errors.New("the media store cannot be reached")
)

// Object is an entry of a listing.
type Object struct {
	Key  string
	Size int64
	// Unfinished marks a Put that is running, or that a crash cut off. It can be deleted but not opened.
	Unfinished bool
}

// Store holds objects under keys such as "a/b/c". It is safe for concurrent use, but for two Puts of one key.
type Store interface {
	// Put reads content to its end with a fixed amount of memory. The object appears whole or not at all,
	// and is durable when Put returns. A power cut before that can leave it damaged, so record its key only
	// afterwards. An error of content is returned as it is.
	Put(ctx context.Context, key string, content io.Reader) error
	Open(ctx context.Context, key string) (io.ReadSeekCloser, error)
	// Delete removes objects. One that does not exist is no error.
	Delete(ctx context.Context, keys ...string) error
	// List yields the objects under a folder such as "a/b", or all of them for "", in no set order.
	List(ctx context.Context, folder string) iter.Seq2[Object, error]
	// Check tells whether the store is there to be used.
	Check(ctx context.Context) error
	// Close releases idle connections.
	Close()
}

// Open returns the configured store. It touches neither the disk nor the network.
func Open(env config.Env, cfg config.Config) (Store, error) {
	r := env.Reader()
	address, reserve := strings.TrimSpace(r.Secret("MIOT_BLOB_URL")), r.Bytes("MIOT_BLOB_MIN_FREE", 256<<20)
	if err := r.Err(); err != nil {
		return nil, err
	}
	if address == "" {
		return NewFiles(filepath.Join(cfg.DataDir, Folder), reserve), nil
	}
	store, err := NewS3(address, filepath.Join(cfg.DataDir, "spool"), reserve)
	if err != nil {
		return nil, fmt.Errorf("MIOT_BLOB_URL: %w", err)
	}
	return store, nil
}

// checkKey admits only keys that mean the same to every store and stay inside it.
func checkKey(key string) error {
	if !fs.ValidPath(key) || key == "." || strings.ContainsAny(key, "\\:\x00") || strings.HasSuffix(key, unfinishedSuffix) {
		return fmt.Errorf("%q is not a valid object key", key)
	}
	return nil
}

func checkFolder(folder string) error {
	if folder == "" {
		return nil
	}
	return checkKey(folder)
}
