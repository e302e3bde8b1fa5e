package catalog

import (
	"errors"
	"io/fs"
	"slices"
	"testing"

	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

func aCopyHasEverything(t *testing.T, p place) {
	const count = queueLimit + 10
	rows := slices.Insert(everyKind(), 2, entries(100, count)...)
	source := inFile(t).open(t)
	write(t, source, ledger.Write{Changes: slices.Concat(rows, someNotes()), LastID: 5000})
	write(t, source, ledger.Write{Intent: anIntent(), Parked: someParked()})

	// There, and back into SQLite.
	from := source
	for _, p := range []place{p, inFile(t)} {
		to, running := p.open(t), p.open(t)
		wantRead(t, running, -1, ledger.Update{Whole: true})
		copied, err := Copy(seal(from), seal(to))
		must(t, err)
		if want := len(rows) + len(someNotes()); copied != want {
			t.Errorf("copied %d rows, want %d", copied, want)
		}
		awaitWrite(t, running, 1)
		wantRead(t, running, 0, ledger.Update{Number: 1, Whole: true, Changes: rows, LastID: 5000, Intent: anIntent(), Parked: someParked()})
		wantNotes(t, running, 2, "", someNotes()[:3]...)
		wantNotes(t, running, 0, "", someNotes()[3])
		from = to
	}
	wantRead(t, source, -1, ledger.Update{Number: 2, Whole: true, Changes: rows, LastID: 5000, Intent: anIntent(), Parked: someParked()})
}

func aCopyIntoAUsedCatalogIsRefused(t *testing.T, p place) {
	from, to := inFile(t).open(t), p.used(t)
	write(t, from, ledger.Write{Changes: slices.Concat(entries(1, 9), []engine.Change{someNotes()[3]}), LastID: 10})
	for _, from := range []ledger.Store{from, to} {
		_, err := Copy(seal(from), seal(to))
		wantError(t, err, "not empty")
	}
	_, err := Copy(seal(struct{ ledger.Store }{from}), seal(to))
	wantError(t, err, "only catalogs from")
	wantUsed(t, to)
	wantNotes(t, to, 0, "")
}

func TestVersion1IsCopiedAndNotMigrated(t *testing.T) {
	path := newPath(t)
	copyFile(t, "testdata/version1.db", path)
	from, to := open(t, path), inFile(t).open(t)
	_, err := Copy(seal(from), seal(to))
	must(t, err)
	wantRead(t, to, -1, ledger.Update{Number: 1, Whole: true, Changes: everyKind(), LastID: 10, Intent: anIntent()})
	if f, err := readFormat(from.db); err != nil || f.version != 1 {
		t.Errorf("the source has version %d, %v", f.version, err)
	}
}

func TestUsed(t *testing.T) {
	s := inFile(t).open(t)
	want := func(wantEver, wantNow bool) {
		t.Helper()
		if ever, now, err := Used(seal(s)); ever != wantEver || now != wantNow || err != nil {
			t.Errorf("ever %v, now %v, %v; want %v, %v", ever, now, err, wantEver, wantNow)
		}
	}
	want(false, false)
	rows := entries(1, 1)
	write(t, s, ledger.Write{Changes: rows, LastID: 1})
	want(true, true)
	rows[0].Delete = true
	write(t, s, ledger.Write{Changes: rows, LastID: 1})
	want(true, false)

	for _, unopened := range []*vfs.Catalog{nil, {}} {
		if _, _, err := Used(unopened); !errors.Is(err, fs.ErrInvalid) || !errors.Is(unopened.Close(), fs.ErrInvalid) {
			t.Errorf("a catalog that was never opened gives %v, and %v when closed", err, unopened.Close())
		}
	}
}
