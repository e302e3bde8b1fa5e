package catalog

import (
	"bytes"
	"os"
	"testing"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

func TestAReaderBehindTheLogGetsEverything(t *testing.T) {
	const last = keptWrites + pruneEvery
	s := open(t, newPath(t))
	for id := int64(1); id <= last; id++ {
		write(t, s, ledger.Write{Changes: entries(id, 1), LastID: id})
	}
	wantRead(t, s, pruneEvery, ledger.Update{Number: last, LastID: last, Changes: entries(pruneEvery+1, keptWrites)})
	wantRead(t, s, pruneEvery-1, ledger.Update{Number: last, LastID: last, Whole: true, Changes: entries(1, last)})
}

func TestARefusedWriteLeavesNothing(t *testing.T) {
	path := used(t)
	tamper(t, path, `CREATE TRIGGER refuse BEFORE INSERT ON changes BEGIN SELECT RAISE(ABORT, 'no room'); END`)
	s := open(t, path)
	_, err := s.Write(ledger.Write{Changes: entries(7, 1)})
	wantError(t, err, "needs the lock")
	must(t, s.Lock())
	_, err = s.Write(ledger.Write{Changes: []policy.Change{{}}})
	wantError(t, err, "has no row")
	_, err = s.Write(ledger.Write{Changes: entries(7, 1), LastID: 7})
	wantError(t, err, "no room")
	wantUsed(t, s)
}

func TestDurableWritesAreSynced(t *testing.T) {
	s := open(t, used(t))
	for _, durable := range []bool{false, true, false} {
		write(t, s, ledger.Write{Durable: durable})
		var level int
		must(t, s.conn.conn.QueryRowContext(t.Context(), `PRAGMA synchronous`).Scan(&level))
		if want := map[bool]int{false: 1, true: 2}[durable]; level != want {
			t.Errorf("durable %v: synchronous is %d", durable, level)
		}
	}
}

func TestReadFailsOnceTheCatalogIsSpoilt(t *testing.T) {
	needUnix(t)
	sql := func(statement string) func(*testing.T, string) {
		return func(t *testing.T, path string) { tamper(t, path, statement) }
	}
	for name, tc := range map[string]struct {
		spoil func(t *testing.T, path string)
		want  string
	}{
		"removed":       {func(t *testing.T, path string) { must(t, os.Remove(path)) }, "is gone"},
		"stamp removed": {func(t *testing.T, path string) { must(t, os.Remove(path+stampSuffix)) }, "is gone"},
		"emptied":       {func(t *testing.T, path string) { must(t, os.Truncate(path, 0)) }, "emptied"},
		"renamed over":  {func(t *testing.T, path string) { must(t, os.Rename(used(t), path)) }, "replaced"},
		"overwritten": {func(t *testing.T, path string) {
			must(t, os.WriteFile(path, bytes.Repeat([]byte("x"), 1<<16), private))
		}, "damaged"},
		"another catalog": {sql(`UPDATE format SET identity = 'other'`), "content was replaced"},
		"an earlier one":  {sql(`UPDATE state SET number = 0`), "content was replaced"},
		"no state":        {sql(`DELETE FROM state`), "damaged"},
		"no table":        {sql(`DROP TABLE rules`), "damaged"},
		"unknown right":   {sql(`UPDATE rules SET rights = 'fly'`), "unknown right"},
		"bad date":        {sql(`UPDATE rules SET valid_until = '2027.1'`), "malformed date"},
		"bad flag":        {sql(`UPDATE rules SET deny = 2`), "neither 0 nor 1"},
		"bad parked":      {sql(`UPDATE state SET parked = x'6200'`), "malformed"},
		"an older format": {sql(`UPDATE format SET version = 1`), "content was replaced"},
		"bad intent":      {sql(`UPDATE state SET intent = x'62'`), "malformed"},
	} {
		t.Run(name, func(t *testing.T) {
			path := used(t)
			s := open(t, path)
			wantUsed(t, s)
			tc.spoil(t, path)
			_, err := s.Read(-1)
			wantError(t, err, tc.want)
		})
	}
}

func TestACutChangeIsRefused(t *testing.T) {
	for _, change := range everyKind() {
		encoded, err := appendChanges(nil, []policy.Change{change})
		must(t, err)
		for length := 1; length < len(encoded); length++ {
			_, err := decodeChanges(nil, encoded[:length])
			wantError(t, err, "malformed")
		}
	}
}
