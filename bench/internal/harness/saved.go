package harness

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"modulith/platform/apptest/process"
	"modulith/platform/config"
)

// Saved is the data folder of a product that has been stopped. It lasts until the benchmark ends.
type Saved struct {
	Dir     string
	account process.Account
}

// Save lets fill use the product on SQLite, and keeps what it leaves.
func (b *Bench) Save(ctx context.Context, fill func(*Product) error) (*Saved, error) {
	saved := &Saved{}
	_, err := b.Product(ctx, SQLite, func(p *Product) (_ Sample, err error) {
		if err := errors.Join(fill(p), p.Stop()); err != nil {
			return nil, err
		}
		saved.Dir, saved.account = p.Dir+"-saved", p.Account
		return nil, os.Rename(p.Dir, saved.Dir)
	})
	return saved, err
}

// Resume starts the product on a copy of a saved folder.
func (b *Bench) Resume(ctx context.Context, saved *Saved, measure func(*Product) (Sample, error)) (_ Sample, err error) {
	dir := saved.Dir + "-copy"
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	if err := os.CopyFS(dir, os.DirFS(saved.Dir)); err != nil {
		return nil, err
	}
	// Left unwritten, the copy would reach the disk with the run's first commits.
	if err := filepath.WalkDir(dir, func(path string, _ fs.DirEntry, _ error) error {
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		return errors.Join(file.Sync(), file.Close())
	}); err != nil {
		return nil, err
	}
	return b.Serve(ctx, SQLite, config.Env{"MIOT_DATA_DIR": dir}, func(server *process.Server) (Sample, error) {
		return use(ctx, server, saved.account, measure)
	})
}

// Restart shuts the product down and starts it again. It returns how long the shutdown took.
func (p *Product) Restart(ctx context.Context) (time.Duration, error) {
	began := time.Now()
	if err := p.Stop(); err != nil {
		return 0, err
	}
	took := time.Since(began)
	server, err := p.Start(ctx, "serve")
	if err == nil {
		p.Server = server
	}
	return took, err
}
