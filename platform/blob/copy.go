package blob

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// Copied counts what Copy wrote.
type Copied struct{ Objects, Bytes int64 }

const parallelCopies = 8

// Copy puts every finished object of from into to. One that is already there with the same size is
// skipped, so a copy that was cut off can be run again. from may be in use meanwhile.
func Copy(ctx context.Context, to, from Store) (Copied, error) {
	var objects, bytes atomic.Int64
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelCopies)
	var listErr error
	for object, err := range from.List(ctx, "") {
		if listErr = err; err != nil {
			break
		}
		if object.Unfinished {
			continue
		}
		group.Go(func() error {
			copied, err := copyOne(ctx, to, from, object)
			if err != nil {
				return fmt.Errorf("copy %s: %w", object.Key, err)
			}
			if copied {
				objects.Add(1)
				bytes.Add(object.Size)
			}
			return nil
		})
	}
	err := group.Wait()
	if err == nil {
		err = listErr
	}
	return Copied{Objects: objects.Load(), Bytes: bytes.Load()}, err
}

func copyOne(ctx context.Context, to, from Store, object Object) (bool, error) {
	if present, err := to.Open(ctx, object.Key); err == nil {
		size, err := present.Seek(0, io.SeekEnd)
		if err := errors.Join(err, present.Close()); err != nil || size == object.Size {
			return false, err
		}
	} else if !errors.Is(err, ErrNotFound) {
		return false, err
	}
	content, err := from.Open(ctx, object.Key)
	if errors.Is(err, ErrNotFound) {
		return false, nil // deleted since it was listed
	} else if err != nil {
		return false, err
	}
	defer func() { _ = content.Close() }()
	return true, to.Put(ctx, object.Key, content)
}
