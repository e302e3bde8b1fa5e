package catalog

import (
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

// used returns the path of a closed catalog that has had one write.
func used(t *testing.T) string {
	t.Helper()
	path := newPath(t)
	s := open(t, path)
	write(t, s, ledger.Write{Changes: everyKind(), LastID: 6})
	must(t, s.Close())
	return path
}

func wantUsed(t *testing.T, s ledger.Store) {
	t.Helper()
	wantRead(t, s, -1, ledger.Update{Number: 1, Whole: true, Changes: everyKind(), LastID: 6})
}

// tamper runs SQL as another program would.
func tamper(t testing.TB, path, statement string) {
	t.Helper()
	db, err := connect(path)
	must(t, err)
	must(t, db.once(statement))
	must(t, db.close())
}

func copyFile(t *testing.T, from, to string) {
	t.Helper()
	content, err := os.ReadFile(from)
	must(t, err)
	must(t, os.WriteFile(to, content, private))
}

func needUnix(t *testing.T) {
	t.Helper()
	if runtime.GOOS == "windows" {
		t.Skip("needs Unix modes, links and names")
	}
}

// testdata/version1.db was written by the first release. It is never made again.
func TestVersion1StillOpens(t *testing.T) {
	path := newPath(t)
	copyFile(t, "testdata/version1.db", path)
	s := open(t, path)
	wantRead(t, s, -1, ledger.Update{Number: 1, Whole: true, Changes: everyKind(), LastID: 10, Intent: anIntent()})
	wantNotes(t, s, 2, "", someNotes()[:3]...)
	wantNotes(t, s, 0, "", someNotes()[3])
	got, err := s.Read(0) // from the log, unless a migration has emptied it
	must(t, err)
	wantRead(t, s, 0, ledger.Update{Number: 1, Whole: got.Whole, Changes: everyKind(), LastID: 10, Intent: anIntent()})
	write(t, s, ledger.Write{Changes: entries(11, 1), LastID: 11})
	wantRead(t, s, 1, ledger.Update{Number: 2, Changes: entries(11, 1), LastID: 11})
}

// testdata/version2.db was written by the second release. It is never made again.
func TestVersion2StillOpens(t *testing.T) {
	path := newPath(t)
	copyFile(t, "testdata/version2.db", path)
	s := open(t, path)
	wantRead(t, s, -1, ledger.Update{Number: 1, Whole: true, Changes: everyKind(), LastID: 10, Intent: anIntent(), Parked: someParked()})
	wantNotes(t, s, 2, "", someNotes()[:3]...)
	write(t, s, ledger.Write{Changes: entries(11, 1), LastID: 11})
	wantRead(t, s, 1, ledger.Update{Number: 2, Changes: entries(11, 1), LastID: 11})
}

func TestReadingLeavesVersion1AsItIs(t *testing.T) {
	path := newPath(t)
	copyFile(t, "testdata/version1.db", path)
	must(t, os.Chmod(path, 0o400))
	s := open(t, path)
	wantRead(t, s, 1, ledger.Update{Number: 1, LastID: 10, Intent: anIntent()})
	must(t, s.Close())
	before, err := os.ReadFile("testdata/version1.db")
	must(t, err)
	if after, _ := os.ReadFile(path); !slices.Equal(before, after) {
		t.Error("the file was changed")
	}
}

func TestMigrationIsWholeAndStopsOlderReleases(t *testing.T) {
	path, present := newPath(t), migrations
	t.Cleanup(func() { migrations = present })
	copyFile(t, "testdata/version1.db", path)
	older, newer, bystander := open(t, path), open(t, path), open(t, path)

	must(t, newer.Lock())
	_, err := newer.Write(ledger.Write{Changes: entries(11, 1), Parked: []ledger.Intent{{Changes: []engine.Change{{}}}}})
	wantError(t, err, "has no row")
	migrations = append(slices.Clip(present), []string{`NOT SQL`})
	_, err = newer.Write(ledger.Write{})
	wantError(t, err, "syntax error")
	must(t, newer.Unlock())
	migrations = present[:1]
	wantRead(t, older, 1, ledger.Update{Number: 1, LastID: 10, Intent: anIntent()})
	stamp := stampOf(t, older)

	migrations = present
	write(t, newer, ledger.Write{Parked: someParked()})
	wantRead(t, bystander, -1, ledger.Update{Number: 2, Whole: true, Changes: everyKind(), LastID: 10, Parked: someParked()})
	wantNotes(t, bystander, 2, "", someNotes()[:3]...)

	migrations = present[:1]
	if stampOf(t, older) == stamp {
		t.Error("the stamp did not move")
	}
	_, err = older.Read(1)
	wantError(t, err, "upgrade fencefs")
	must(t, older.Lock())
	_, err = older.Write(ledger.Write{})
	wantError(t, err, "upgrade fencefs")
	must(t, older.Unlock())
	_, err = Open(path)
	wantError(t, err, "upgrade fencefs")
}

func concurrentFirstOpens(t *testing.T, p place) {
	const count = 4
	var group sync.WaitGroup
	for id := range int64(count) {
		group.Go(func() {
			s, err := p.tryOpen()
			if err != nil {
				t.Error(err)
				return
			}
			if err = unseal(s).Lock(); err == nil {
				_, err = unseal(s).Write(ledger.Write{Changes: entries(id+1, 1), LastID: id + 1})
			}
			if closeErr := s.Close(); err != nil || closeErr != nil {
				t.Error(err, closeErr)
			}
		})
	}
	group.Wait()
	wantRead(t, p.open(t), -1, ledger.Update{Number: count, Whole: true, Changes: entries(1, count), LastID: count})
}

func TestFilesAreKnownAndPrivate(t *testing.T) {
	needUnix(t)
	path := filepath.Join(t.TempDir(), "a?b#c%41 'd'.db")
	write(t, open(t, path), ledger.Write{})
	for range 2 {
		listed, err := os.ReadDir(filepath.Dir(path))
		must(t, err)
		for _, entry := range listed {
			file := filepath.Join(filepath.Dir(path), entry.Name())
			info, err := entry.Info()
			must(t, err)
			if info.Mode() != private || !slices.Contains(Files(path), file) {
				t.Errorf("%s has mode %v, or is not among Files", file, info.Mode())
			}
			must(t, os.Chmod(file, 0o664))
		}
		open(t, path)
	}
}

func TestEveryNameLeadsToOneCatalog(t *testing.T) {
	needUnix(t)
	path := newPath(t)
	t.Chdir(t.TempDir())
	must(t, os.Symlink(path, "link.db"))
	linked, direct := open(t, "link.db"), open(t, path)
	write(t, linked, ledger.Write{Changes: everyKind(), LastID: 6})
	if stampOf(t, direct) == 0 {
		t.Error("the stamp is not shared")
	}
	wantUsed(t, direct)
}

func TestALostDatabaseIsRefused(t *testing.T) {
	for name, lose := range map[string]func(string) error{
		"removed": os.Remove,
		"emptied": func(path string) error { return os.Truncate(path, 0) },
	} {
		t.Run(name, func(t *testing.T) {
			path, backup := used(t), newPath(t)
			copyFile(t, path, backup)
			must(t, lose(path))
			for range 2 {
				_, err := Open(path)
				wantError(t, err, "missing or empty; restore it")
			}

			must(t, os.Remove(path+stampSuffix))
			copyFile(t, backup, path)
			restored := open(t, path)
			wantUsed(t, restored)
			must(t, restored.Close())
			must(t, lose(path))
			_, err := Open(path)
			wantError(t, err, "missing or empty; restore it")

			must(t, os.Remove(path+stampSuffix))
			wantRead(t, open(t, path), -1, ledger.Update{Whole: true})
		})
	}
}

func TestOtherFilesAreRefusedAndKept(t *testing.T) {
	text, foreign := newPath(t), newPath(t)
	must(t, os.WriteFile(text, []byte("notes"), private))
	must(t, create(foreign))
	tamper(t, foreign, `CREATE TABLE songs (title TEXT)`)
	for path, want := range map[string]string{
		text: "not a catalog", foreign: "another program", t.TempDir(): "not a regular file",
		filepath.Join(t.TempDir(), "missing", "c.db"): "its folder does not exist",
	} {
		before, _ := os.ReadFile(path)
		_, err := Open(path)
		wantError(t, err, want)
		if after, _ := os.ReadFile(path); !slices.Equal(before, after) {
			t.Errorf("%s was changed", path)
		}
	}
}
