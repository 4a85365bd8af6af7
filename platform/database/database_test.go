package database_test

import (
	"context"
	"errors"
	"strings"
	"sync"
	"testing"
	"time"

	"gorm.io/gorm"

	"modulith/platform/config"
	"modulith/platform/database"
	"modulith/platform/database/databasetest"
)

type organization struct {
	Slug, DisplayName string
	CreatedAt         time.Time
}

func TestANestedWriteRollsBackWithItsParent(t *testing.T) {
	db, failure := databasetest.Open(t), errors.New("changed my mind")
	var inside, after int64
	err := db.Write(t.Context(), func(ctx context.Context, _ *gorm.DB) error {
		err := db.Write(ctx, func(_ context.Context, tx *gorm.DB) error { return tx.Create(&organization{Slug: "a"}).Error })
		db.Read(ctx).Model(&organization{}).Count(&inside)
		return errors.Join(err, failure)
	})
	db.Read(t.Context()).Model(&organization{}).Count(&after)
	if !errors.Is(err, failure) || inside != 1 || after != 0 {
		t.Errorf("%v; %d rows inside, %d after", err, inside, after)
	}
}

func TestTimesCompareAcrossZonesAndReturnInUTC(t *testing.T) {
	db := databasetest.Open(t)
	at := time.Date(2026, 5, 4, 23, 0, 0, 500e6, time.FixedZone("", 9*3600))
	if err := db.Write(t.Context(), func(_ context.Context, tx *gorm.DB) error {
		return tx.Create(&organization{Slug: "a", CreatedAt: at}).Error
	}); err != nil {
		t.Fatal(err)
	}
	var found organization
	west := time.FixedZone("", -4*3600)
	err := db.Read(t.Context()).Where("created_at > ? AND created_at < ?", at.Truncate(time.Second).In(west), at.Add(time.Millisecond).In(west)).Take(&found).Error
	if got := found.CreatedAt.Format(time.RFC3339Nano); err != nil || got != "2026-05-04T14:00:00.5Z" {
		t.Errorf("%s, %v", got, err)
	}
}

func TestProcessesMayMigrateTogether(t *testing.T) {
	cfg, _ := config.New(databasetest.Env(t))
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			db, err := database.Open(t.Context(), cfg)
			if err == nil {
				err = errors.Join(db.Migrate(t.Context(), "tenant", "identity"), db.Close())
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	wg.Wait()
}

func TestANewerDatabaseIsRefused(t *testing.T) {
	db := databasetest.Open(t)
	if _, err := db.Writer.Exec(`INSERT INTO migrations_tenant (version_id, is_applied) VALUES (999, true)`); err != nil {
		t.Fatal(err)
	}
	if err := db.Migrate(t.Context(), "tenant"); err == nil || !strings.Contains(err.Error(), "newer release") {
		t.Errorf("got %v", err)
	}
}

func TestSQLiteIsDurableAndHasOneServer(t *testing.T) {
	db, err := database.Open(t.Context(), config.Config{DataDir: t.TempDir() + "/a b?c#d%"})
	if err != nil {
		t.Fatal(err)
	}
	var mode string
	var synchronous int
	if err := db.Writer.QueryRow(`SELECT * FROM pragma_journal_mode, pragma_synchronous`).Scan(&mode, &synchronous); mode != "wal" || synchronous != 2 {
		t.Errorf("%s, %d, %v", mode, synchronous, err)
	}
	release, err := db.Claim()
	if _, second := db.Claim(); err != nil || second == nil {
		t.Fatalf("first claim %v, second %v", err, second)
	}
	if err := errors.Join(release(), db.Close()); err != nil {
		t.Error(err)
	}
}

func TestOneLeaderAtATime(t *testing.T) {
	cfg, err := config.New(databasetest.Env(t))
	if err != nil {
		t.Fatal(err)
	}
	var processes [2]*database.DB
	for i := range processes {
		if processes[i], err = database.Open(t.Context(), cfg); err != nil {
			t.Fatal(err)
		}
		defer func() { _ = processes[i].Close() }()
	}
	first, rival := processes[0], processes[1]
	if first.Dialect == database.SQLite {
		rival = first // a file has one server
	}
	leads := func(name string) bool {
		ran, err := rival.Lead(t.Context(), name, func(context.Context) error { return nil })
		if err != nil {
			t.Error(err)
		}
		return ran
	}
	failure := errors.New("the work's own")
	ran, err := first.Lead(t.Context(), "sweep", func(context.Context) error {
		if leads("sweep") || !leads("other") {
			t.Error("a name is held by two, or holds another name")
		}
		return failure
	})
	if !ran || !errors.Is(err, failure) || !leads("sweep") {
		t.Errorf("ran %v, error %v, or the name was not given back", ran, err)
	}
}
