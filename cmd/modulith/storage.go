package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"modulith/cmd/modulith/internal/backup"
	"modulith/platform/blob"
	"modulith/platform/config"
	"modulith/platform/database"
	"modulith/platform/security"
)

// embedded returns the settings of an installation that keeps its database in the data folder.
func (sh *shell) embedded() (config.Config, error) {
	cfg, err := config.New(sh.env)
	if err == nil && cfg.DatabaseURL != "" {
		err = errors.New("MIOT_DATABASE_URL is set, and this command is for SQLite; use pg_dump and pg_restore, and keep the master key")
	}
	return cfg, err
}

// schemas names every set of migrations, the platform's first.
func schemas() []string {
	names := []string{"tenant"}
	for _, m := range modules {
		names = append(names, m.Name)
	}
	return names
}

type backupCommand struct {
	File string `arg:"" help:"The file to create, such as modulith-backup.zip."`
}

func (c backupCommand) Run(ctx context.Context, sh *shell) error {
	cfg, err := sh.embedded()
	if err != nil {
		return err
	}
	manifest, err := backup.Create(ctx, cfg.DataDir, c.File, buildVersion())
	if err != nil {
		return err
	}
	notes := "It holds the master key, so keep it private.\n"
	if r := sh.env.Reader(); !manifest.HasKey() || r.Secret("MIOT_MASTER_KEY") != "" {
		notes = "MIOT_MASTER_KEY is not in it, and is needed to use it.\n"
	}
	if sh.env.Reader().Secret("MIOT_BLOB_URL") != "" {
		notes += "The media at MIOT_BLOB_URL is not in it.\n"
	}
	return sh.printf("Backed up %d files to %s. %s", len(manifest.Files), c.File, notes)
}

type restoreCommand struct {
	File  string `arg:"" help:"A file made by modulith backup."`
	Force bool   `help:"Go ahead although the data folder holds data. That is moved to a folder within it."`
}

func (c restoreCommand) Run(ctx context.Context, sh *shell) error {
	cfg, err := sh.embedded()
	if err != nil {
		return err
	}
	manifest, replaced, err := backup.Restore{File: c.File, DataDir: cfg.DataDir, Modules: schemas(), Replace: c.Force}.Run(ctx)
	if replaced != "" {
		err = errors.Join(err, sh.printf("What was there is now in %s.\n", replaced))
	}
	if err != nil {
		return err
	}
	return sh.printf("Restored the backup of %s to %s.\n", manifest.CreatedAt.Format(time.RFC3339), cfg.DataDir)
}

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
