package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"modulith/platform/blob"
	"modulith/platform/config"
	"modulith/platform/database"
	"modulith/platform/security"
)

type moveCommand struct{}

func (moveCommand) Run(ctx context.Context, sh *shell) (err error) {
	cfg, err := config.New(sh.env)
	if err != nil {
		return err
	}
	if cfg.DatabaseURL == "" {
		return errors.New("set MIOT_DATABASE_URL to the empty PostgreSQL database that is to get the data")
	}
	if _, err := os.Stat(filepath.Join(cfg.DataDir, database.FileName)); err != nil {
		return fmt.Errorf("there is no database in %s; check MIOT_DATA_DIR", cfg.DataDir)
	}
	release, err := database.ClaimFolder(cfg.DataDir)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, release()) }()
	// Media goes first: copying it again costs little, whereas the database is copied only into an empty one.
	if err := sh.moveMedia(ctx, cfg); err != nil {
		return err
	}
	counts, err := sh.moveDatabase(ctx, cfg)
	if err != nil {
		return err
	}
	var report strings.Builder
	for _, count := range counts {
		if count.Rows > 0 {
			fmt.Fprintf(&report, "%12d  %s\n", count.Rows, count.Table)
		}
	}
	return sh.printf("%sThe counts are the same on both sides. Keep %s, or set MIOT_MASTER_KEY to its content; %s is no longer used.\n",
		&report, filepath.Join(cfg.DataDir, security.MasterKeyFile), database.FileName)
}

func (sh *shell) moveMedia(ctx context.Context, cfg config.Config) error {
	if sh.env.Reader().Secret("MIOT_BLOB_URL") == "" {
		return nil
	}
	bucket, err := blob.Open(sh.env, cfg)
	if err != nil {
		return err
	}
	defer bucket.Close()
	copied, err := blob.Copy(ctx, bucket, blob.NewFiles(filepath.Join(cfg.DataDir, blob.Folder), 0))
	if err != nil {
		return err
	}
	return sh.printf("%12d  media files\n", copied.Objects)
}

func (sh *shell) moveDatabase(ctx context.Context, cfg config.Config) (_ []database.Count, err error) {
	var shown time.Time
	move := database.Move{Modules: schemas(), Progress: func(table string, done, total int64) {
		if time.Since(shown) >= time.Second && total > 0 {
			shown = time.Now()
			_, _ = fmt.Fprintf(sh.stderr, "copying %s: %d%%\n", table, 100*done/total)
		}
	}}
	for _, m := range modules {
		if m.Mover != nil {
			move.Movers = append(move.Movers, *m.Mover)
		}
	}
	if move.From, err = database.Open(ctx, config.Config{DataDir: cfg.DataDir}); err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, move.From.Close()) }()
	if move.To, err = database.Open(ctx, cfg); err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, move.To.Close()) }()
	return move.Run(ctx)
}
