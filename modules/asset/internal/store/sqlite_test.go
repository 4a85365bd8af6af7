package store

import (
	"slices"
	"testing"

	"modulith/modules/asset/internal/report"
	"modulith/platform/database"
	"modulith/platform/database/databasetest"
)

func openSQLite(t testing.TB) *database.DB {
	db := databasetest.Open(t, "asset")
	if db.Dialect != database.SQLite {
		t.Skip("only SQLite has a log and chunks")
	}
	return db
}

func queryInt(t testing.TB, db *database.DB, query string) (n int) {
	check(t, db.Reader.QueryRow(query).Scan(&n))
	return n
}

func TestAnInterruptedSealLosesAndRepeatsNothing(t *testing.T) {
	for name, trigger := range map[string]string{
		"before the chunks are written": `BEFORE INSERT ON report_chunks`,
		"before the log is emptied":     `BEFORE DELETE ON report_log`,
	} {
		for _, restart := range []bool{false, true} {
			db := openSQLite(t)
			_, err := db.Writer.Exec(`CREATE TRIGGER fault ` + trigger + ` BEGIN SELECT RAISE(ABORT, 'fault'); END`)
			check(t, err)
			s := start(t, db, tinyChunks)
			var batch []report.Report
			for second := range 20 {
				batch = append(batch, fixAt(t, "A", second))
			}
			_, err = s.Add(1, batch[5:])
			check(t, err)
			if s.backend.(*sqlite).seal(t.Context()) == nil {
				t.Fatalf("%s: the seal did not fail", name)
			}
			if restart {
				crash(t, s)
				s = start(t, db, tinyChunks)
			}
			added, err := s.Add(1, batch)
			check(t, err)
			during := len(records(t, s, []int64{1}, "A", allTime))

			_, err = db.Writer.Exec(`DROP TRIGGER fault`)
			check(t, err)
			check(t, s.Stop(t.Context()))
			logRows, size := queryInt(t, db, `SELECT count(*) FROM report_log`), queryInt(t, db, `SELECT sum(size) FROM report_chunks`)
			if added != 5 || during != 20 || logRows != 0 || size != 20*len(batch[0].Body) {
				t.Errorf("%s, restart %v: added %d, read %d, %d log rows, %d bytes sealed", name, restart, added, during, logRows, size)
			}
		}
	}
}

func TestManySmallSealsMakeFewChunks(t *testing.T) {
	db := openSQLite(t)
	s := start(t, db, defaultLimits)
	for second := range 100 {
		_, err := s.Add(1, []report.Report{fixAt(t, "A", second)})
		check(t, err)
		seal(t, s)
	}
	check(t, s.Stop(t.Context()))
	if chunks := queryInt(t, db, `SELECT count(*) FROM report_chunks`); chunks > smallChunks {
		t.Errorf("100 seals left %d chunks, want at most %d", chunks, smallChunks)
	}
}

func TestSmallChunksAreLeftUntilTheyFillOneOrGrowTooMany(t *testing.T) {
	const full = 1000
	for name, c := range map[string]struct {
		sizes    []int // oldest first
		absorbed int
	}{
		"no chunks":                       {nil, 0},
		"after a full one":                {[]int{1000}, 0},
		"a few small ones":                {[]int{1000, 100, 100}, 0},
		"enough to fill one":              {[]int{1000, 500, 400}, 2},
		"too many":                        {[]int{1000, 10, 10, 10, 10, 10, 10, 10, 10}, 8},
		"too many, after one much bigger": {[]int{600, 10, 10, 10, 10, 10, 10, 10}, 7},
	} {
		var asset sealedAsset
		for i, size := range c.sizes {
			asset.last = append(asset.last, chunkRow{id: int64(i), end: report.Key{At: int64(i)}, size: size})
		}
		absorbed, boundary := asset.absorb(100, full)
		stay := 0
		if boundary != nil {
			stay = int(boundary.At) + 1
		}
		if len(absorbed) != c.absorbed || stay != len(c.sizes)-c.absorbed || len(absorbed) > 0 && slices.Min(absorbed) != int64(stay) {
			t.Errorf("%s: absorbed %v and %d stay; want the last %d absorbed", name, absorbed, stay, c.absorbed)
		}
	}
}

func TestTheSealerRestsOnlyWhileRequestsComeAndMemoryLasts(t *testing.T) {
	for _, c := range []struct {
		tailMiB    int
		committing bool
		want       pace
	}{
		{20, false, pace{assets: assetsPerWrite}},
		{20, true, pace{assets: assetsPerGentleWrite, rest: 3}},
		{29, true, pace{assets: assetsPerGentleWrite}},
		{32, true, pace{assets: assetsPerWrite, helped: true}},
		{36, false, pace{assets: assetsPerWrite, helped: true}},
	} {
		if got := defaultLimits.pace(c.tailMiB<<20, c.committing); got != c.want {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
}

func TestDamagedBlobsAreErrors(t *testing.T) {
	r := decode(t, `{"asset_id":"A","timestamp":1,"gps":{"latitude":1,"longitude":2},"sensors":{"engine_status":1,"odometer":3}}`)
	chunk, err := encodeChunk([]report.Record{r.Record})
	check(t, err)
	for n := range len(chunk) {
		if _, err := decodeChunk(chunk[:n]); err == nil {
			t.Errorf("a chunk cut to %d of %d bytes was read", n, len(chunk))
		}
	}
	state := encodeState(r.State)
	for n := range len(state) {
		if _, err := decodeState(state[:n]); err == nil {
			t.Errorf("a state cut to %d of %d bytes was read", n, len(state))
		}
	}
	state[0]++
	if _, err := decodeState(state); err == nil {
		t.Error("a state of an unknown version was read")
	}
}
