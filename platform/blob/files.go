package blob

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
)

// unfinishedSuffix ends a file's name until all of it is written.
const unfinishedSuffix = ".part"

type files struct {
	root    string
	reserve int64

	mu      sync.Mutex
	folders map[string]*folderSyncs
}

// folderSyncs counts a folder's syncs, so that one serves every file that was named before it began.
type folderSyncs struct {
	begun atomic.Int64
	mu    sync.Mutex
	done  int64
}

// NewFiles returns a store of one file for each object under root, which it makes when first needed.
// It refuses to take the last reserve bytes of the disk.
func NewFiles(root string, reserve int64) Store {
	return &files{root: filepath.Clean(root), reserve: reserve, folders: map[string]*folderSyncs{}}
}

func (f *files) path(key string) string { return filepath.Join(f.root, filepath.FromSlash(key)) }

func (f *files) Put(_ context.Context, key string, content io.Reader) error {
	if err := checkKey(key); err != nil {
		return err
	}
	path := f.path(key)
	draft, err := f.create(path + unfinishedSuffix)
	if err != nil {
		return diskError(err)
	}
	_, err = fill(draft, content, f.reserve)
	if closeErr := draft.Close(); err == nil {
		err = closeErr
	}
	if err == nil {
		err = os.Rename(draft.Name(), path)
	}
	if err != nil {
		_ = os.Remove(draft.Name()) // if it stays, it is listed as unfinished
		return diskError(err)
	}
	// Syncing after the rename lets the bytes and the name share one wait for the disk.
	named := make(chan error, 1)
	go func() { named <- f.syncNames(filepath.Dir(path)) }()
	if err = errors.Join(syncFile(path), <-named); err != nil {
		_ = os.Remove(path)
	}
	return diskError(err)
}

func syncFile(path string) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}

func (f *files) create(path string) (*os.File, error) {
	const flags = os.O_WRONLY | os.O_CREATE | os.O_TRUNC
	if file, err := os.OpenFile(path, flags, 0o600); !errors.Is(err, fs.ErrNotExist) {
		return file, err
	}
	// The lock keeps prune from taking the folder while it is still empty.
	f.mu.Lock()
	defer f.mu.Unlock()
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return nil, err
	}
	return os.OpenFile(path, flags, 0o600)
}

// syncNames makes the names now in a folder durable, and the first time also the way to the folder.
func (f *files) syncNames(folder string) error {
	f.mu.Lock()
	if f.folders[folder] == nil {
		f.folders[folder] = &folderSyncs{}
	}
	syncs := f.folders[folder]
	f.mu.Unlock()

	tooEarly := syncs.begun.Load()
	syncs.mu.Lock()
	defer syncs.mu.Unlock()
	if syncs.done > tooEarly {
		return nil
	}
	number := syncs.begun.Add(1)
	err := syncFolder(folder)
	for step := folder; err == nil && syncs.done == 0 && step != filepath.Dir(f.root); step = filepath.Dir(step) {
		err = syncFolder(filepath.Dir(step))
	}
	if err == nil {
		syncs.done = number
	}
	return err
}

func (f *files) Open(_ context.Context, key string) (io.ReadSeekCloser, error) {
	if err := checkKey(key); err != nil {
		return nil, err
	}
	file, err := os.Open(f.path(key))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%w: %s", ErrNotFound, key)
	} else if err != nil {
		return nil, err
	}
	return file, nil
}

func (f *files) Delete(_ context.Context, keys ...string) error {
	folders := map[string]bool{}
	for _, key := range keys {
		if err := checkKey(key); err != nil {
			return err
		}
		path := f.path(key)
		for _, name := range []string{path, path + unfinishedSuffix} {
			if err := os.Remove(name); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
		}
		folders[filepath.Dir(path)] = true
	}
	for folder := range folders {
		f.prune(folder)
	}
	return nil
}

// prune removes a folder, and those above it, for as long as they are empty.
func (f *files) prune(folder string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for ; folder != f.root; folder = filepath.Dir(folder) {
		// Remove would also take a link to a folder, whatever is in it.
		if info, err := os.Lstat(folder); err != nil || !info.IsDir() || os.Remove(folder) != nil {
			return
		}
		delete(f.folders, folder)
	}
}

func (f *files) List(ctx context.Context, folder string) iter.Seq2[Object, error] {
	return func(yield func(Object, error) bool) {
		if err := checkFolder(folder); err != nil {
			yield(Object{}, err)
			return
		}
		if folder == "" {
			folder = "."
		}
		err := fs.WalkDir(os.DirFS(f.root), folder, func(name string, entry fs.DirEntry, err error) error {
			var info fs.FileInfo
			if err == nil && entry.Type().IsRegular() {
				info, err = entry.Info()
			}
			// What is deleted during the walk is simply not listed.
			if err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
			key, unfinished := strings.CutSuffix(name, unfinishedSuffix)
			if info != nil && !yield(Object{Key: key, Size: info.Size(), Unfinished: unfinished}, nil) {
				return fs.SkipAll
			}
			return ctx.Err()
		})
		if err != nil {
			yield(Object{}, err)
		}
	}
}

func (f *files) Check(context.Context) error {
	if info, err := os.Stat(f.root); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("MIOT_DATA_DIR: %w", err)
	} else if err == nil && !info.IsDir() {
		return fmt.Errorf("MIOT_DATA_DIR: %s is not a folder", f.root)
	}
	return nil
}

func (*files) Close() {}
