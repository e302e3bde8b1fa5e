package catalog

import (
	"fmt"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Fatalf("error = %v, want one with %q", err, part)
	}
}

func newPath(t testing.TB) string { return filepath.Join(t.TempDir(), "fencefs.db") }

func open(t testing.TB, path string) *store {
	t.Helper()
	s, err := Open(path)
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	return unseal(s).(*store)
}

func write(t testing.TB, s ledger.Store, w ledger.Write) int64 {
	t.Helper()
	must(t, s.Lock())
	n, err := s.Write(w)
	must(t, err)
	must(t, s.Unlock())
	return n
}

func wantRead(t *testing.T, s ledger.Store, since int64, want ledger.Update) {
	t.Helper()
	got, err := s.Read(since)
	must(t, err)
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("Read(%d) =\n%s\nwant\n%s", since, describe(got), describe(want))
	}
}

func describe(u ledger.Update) string {
	changes, _ := appendChanges(nil, u.Changes)
	intent, _ := encodeIntent(u.Intent)
	parked, _ := encodeParked(u.Parked)
	return fmt.Sprintf("number %d, whole %v, last ID %d, changes %.2000q, intent %q, parked %q", u.Number, u.Whole, u.LastID, changes, intent, parked)
}

func stampOf(t *testing.T, s ledger.Store) uint64 {
	t.Helper()
	value, err := s.Stamp()
	must(t, err)
	return value
}

func entries(first, count int64) []engine.Change {
	var changes []engine.Change
	for id := first; id < first+count; id++ {
		changes = append(changes, engine.Change{Entry: &engine.EntryRow{ID: id, Parent: 1, Name: fmt.Sprintf("photo-%d.jpg", id), Owner: "alice"}})
	}
	return changes
}

// everyKind is in the order of a whole read. The version 1 fixture holds it, so it must not change.
func everyKind() []engine.Change {
	return []engine.Change{
		{Entry: &engine.EntryRow{ID: 1, Name: "files", Folder: true}},
		{Entry: &engine.EntryRow{ID: 2, Parent: 1, Name: "caf\xe9\n'.txt", Owner: "zoë"}},
		{Collection: &engine.CollectionRow{ID: 3, Name: "Spring", Owner: "alice"}},
		{Rule: &engine.RuleRow{
			ID: 4, On: 2, Position: -1 << 40, Who: "group:staff", Level: "writeFile, share", Rights: policy.WriteFile | policy.Share,
			Deny: true, Applies: policy.Self, ValidFrom: time.Date(1969, 7, 20, 20, 17, 0, 5, time.UTC),
			ValidUntil: time.Date(10000, 1, 1, 0, 0, 0, 0, time.UTC), Description: "a\x00\xff\"b", Author: "alice",
		}},
		{Rule: &engine.RuleRow{ID: 5, On: 3, Position: 7, Who: "user:bob", Level: "none", Stop: true}},
		{Asset: &engine.AssetRow{ID: 6, Collection: 3, Entry: 2, Name: "caf\xe9.txt"}},
	}
}

func anIntent() *ledger.Intent {
	gone := everyKind()[5]
	gone.Delete = true
	return &ledger.Intent{Path: "/files/\xff", Appears: true, Changes: []engine.Change{gone, everyKind()[3], someNotes()[0]}}
}

// someParked are in the version 2 fixture, so they must not change.
func someParked() []ledger.Intent { return []ledger.Intent{*anIntent(), {Path: "/far/gone"}} }

func eachWriteReplacesTheParkedIntents(t *testing.T, p place) {
	writer, reader := p.open(t), p.open(t)
	write(t, writer, ledger.Write{Parked: someParked()})
	wantRead(t, reader, -1, ledger.Update{Number: 1, Whole: true, Parked: someParked()})
	wantRead(t, reader, 1, ledger.Update{Number: 1, Parked: someParked()})
	write(t, writer, ledger.Write{Intent: anIntent(), Parked: someParked()[1:]})
	awaitWrite(t, reader, 2)
	wantRead(t, reader, 1, ledger.Update{Number: 2, Intent: anIntent(), Parked: someParked()[1:]})
	write(t, writer, ledger.Write{})
	awaitWrite(t, reader, 3)
	wantRead(t, reader, 2, ledger.Update{Number: 3})
}

func writesReachAnotherStore(t *testing.T, p place) {
	writer, reader := p.open(t), p.open(t)
	wantRead(t, reader, -1, ledger.Update{Whole: true})
	wantRead(t, reader, 0, ledger.Update{})

	stamp := stampOf(t, reader)
	if n := write(t, writer, ledger.Write{Changes: everyKind(), LastID: 6, Intent: anIntent(), Durable: true}); n != 1 {
		t.Fatalf("the first write has number %d", n)
	}
	if p.url != "" {
		eventually(t, "a new stamp", func() bool { return stampOf(t, reader) != stamp })
	} else if stampOf(t, reader) == stamp {
		t.Error("the stamp did not move")
	}
	wantRead(t, reader, 0, ledger.Update{Number: 1, Changes: everyKind(), LastID: 6, Intent: anIntent()})
	wantRead(t, reader, 1, ledger.Update{Number: 1, LastID: 6, Intent: anIntent()})
	wantRead(t, reader, -1, ledger.Update{Number: 1, Whole: true, Changes: everyKind(), LastID: 6, Intent: anIntent()})

	second := everyKind()
	second[0].Entry.Name, second[0].Entry.Owner = "", "bob"
	for i := 1; i < len(second); i++ {
		second[i].Delete = true
	}
	write(t, reader, ledger.Write{Changes: second, LastID: 9})
	write(t, writer, ledger.Write{})
	wantRead(t, writer, 0, ledger.Update{Number: 3, Changes: append(everyKind(), second...), LastID: 9})
	wantRead(t, writer, 2, ledger.Update{Number: 3, LastID: 9})
	wantRead(t, writer, -1, ledger.Update{Number: 3, Whole: true, Changes: second[:1], LastID: 9})
}

func onBoth(b *testing.B, measure func(*testing.B, ledger.Store)) {
	b.Run("SQLite", func(b *testing.B) { measure(b, inFile(b).open(b)) })
	b.Run("PostgreSQL", func(b *testing.B) { measure(b, newServer(b).newPlace(b).open(b)) })
}

func BenchmarkWrite100Entries(b *testing.B) {
	onBoth(b, func(b *testing.B, s ledger.Store) {
		for id := int64(1); b.Loop(); id += 100 {
			write(b, s, ledger.Write{Changes: entries(id, 100), LastID: id + 99})
		}
	})
}

func BenchmarkReadMillionEntries(b *testing.B) {
	onBoth(b, func(b *testing.B, s ledger.Store) {
		write(b, s, ledger.Write{Changes: entries(1, 1e6), LastID: 1e6})
		for b.Loop() {
			_, err := s.Read(-1)
			must(b, err)
		}
	})
}

func BenchmarkReadNothingNew(b *testing.B) {
	onBoth(b, func(b *testing.B, s ledger.Store) {
		for b.Loop() {
			_, err := s.Read(0)
			must(b, err)
		}
	})
}

func BenchmarkStamp(b *testing.B) {
	onBoth(b, func(b *testing.B, s ledger.Store) {
		for b.Loop() {
			if _, err := s.Stamp(); err != nil {
				b.Fatal(err)
			}
		}
	})
}
