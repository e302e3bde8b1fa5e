package catalog

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"testing"

	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

func aReaderBehindTheLogGetsEverything(t *testing.T, p place) {
	const last = keptWrites + pruneEvery
	s := p.open(t)
	write(t, s, ledger.Write{Changes: entries(1, 1)})
	// As if that write had been made again and again.
	p.tamper(t, fmt.Sprintf(`WITH RECURSIVE more (n) AS (SELECT 2 UNION ALL SELECT n + 1 FROM more WHERE n < %d)
		INSERT INTO changes (number, changes) SELECT n, changes.changes FROM more, changes; UPDATE state SET number = %[1]d`, last-1))
	write(t, s, ledger.Write{Changes: entries(2, 1), LastID: 2})
	logged := append(slices.Repeat(entries(1, 1), keptWrites-1), entries(2, 1)...)
	wantRead(t, s, pruneEvery, ledger.Update{Number: last, LastID: 2, Changes: logged})
	wantRead(t, s, pruneEvery-1, ledger.Update{Number: last, LastID: 2, Whole: true, Changes: entries(1, 2)})
}

func aRefusedWriteLeavesNothing(t *testing.T, p place) {
	s := p.used(t)
	p.tamper(t, `CREATE UNIQUE INDEX refuse ON entries (owner)`)
	_, err := s.Write(ledger.Write{Changes: entries(7, 1)})
	wantError(t, err, "needs the lock")
	must(t, s.Lock())
	_, err = s.Write(ledger.Write{Changes: []engine.Change{{}}})
	wantError(t, err, "has no row")
	_, err = s.Write(ledger.Write{Changes: entries(7, 2), LastID: 8})
	wantError(t, err, "constraint")
	wantUsed(t, s)
	_, err = s.Write(ledger.Write{}) // the lock is still held
	must(t, err)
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

func TestReadFailsOnceTheFilesAreSpoilt(t *testing.T) {
	needUnix(t)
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

func readFailsOnceARowIsSpoilt(t *testing.T, p place) {
	s := p.used(t)
	for _, tc := range [][2]string{
		{`UPDATE rules SET rights = 'fly' WHERE id = 5`, "unknown right"},
		{`UPDATE rules SET valid_until = '2027.1'`, "malformed date"},
		{`UPDATE rules SET deny = 2`, "neither 0 nor 1"},
		{`UPDATE state SET intent = 'b'`, "malformed"},
		{`UPDATE state SET parked = 'b'`, "malformed"},
	} {
		p.tamper(t, tc[0])
		_, err := s.Read(-1)
		wantError(t, err, tc[1])
		write(t, s, ledger.Write{Changes: everyKind()})
		_, err = s.Read(-1)
		must(t, err)
	}
}

func readFailsOnceTheTablesAreSpoilt(t *testing.T, newPlace func(testing.TB) place) {
	for statement, want := range map[string]string{
		`UPDATE format SET identity = 'other'`: "content was replaced",
		`UPDATE format SET version = 1`:        "content was replaced",
		`UPDATE format SET version = 1000`:     "upgrade fencefs",
		`UPDATE state SET number = 0`:          "content was replaced",
		`DELETE FROM state`:                    "damaged",
		`DROP TABLE rules`:                     "damaged",
	} {
		t.Run(statement, func(t *testing.T) {
			p := newPlace(t)
			s := p.used(t)
			wantUsed(t, s)
			p.tamper(t, statement)
			_, err := s.Read(-1)
			wantError(t, err, want)
		})
	}
}

func TestACutChangeIsRefused(t *testing.T) {
	_, err := decodeParked([]byte("b\x00"))
	wantError(t, err, "malformed")
	for _, change := range everyKind() {
		encoded, err := appendChanges(nil, []engine.Change{change})
		must(t, err)
		for length := 1; length < len(encoded); length++ {
			_, err := decodeChanges(nil, encoded[:length])
			wantError(t, err, "malformed")
		}
	}
}
