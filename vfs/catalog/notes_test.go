package catalog

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

// someNotes are in the version 1 fixture, so they must not change.
func someNotes() []engine.Change {
	return []engine.Change{
		{Note: &engine.NoteRow{ID: 7, On: 2, Name: "tag:\xff\xff", Value: "a\x00\xff'b", Author: "zoë", Time: time.Date(2026, 3, 1, 9, 0, 0, 5, time.UTC)}},
		{Note: &engine.NoteRow{ID: 8, On: 2, Name: "tag:%"}},
		{Note: &engine.NoteRow{ID: 9, On: 2, Name: "tag;"}},
		{Note: &engine.NoteRow{ID: 10, Name: "\xff\x00x", Value: "on no entry"}},
	}
}

func wantNotes(t *testing.T, s ledger.Store, on int64, prefix string, want ...engine.Change) {
	t.Helper()
	got, err := s.Notes(on, prefix)
	must(t, err)
	if !slices.EqualFunc(got, want, func(n engine.NoteRow, c engine.Change) bool { return n == *c.Note }) {
		t.Fatalf("Notes(%d, %q) = %+v, want %s", on, prefix, got, describe(ledger.Update{Changes: want}))
	}
}

func notesAreFoundByBytePrefix(t *testing.T, p place) {
	all := someNotes()
	write(t, p.used(t), ledger.Write{Changes: all, LastID: 10})
	s := p.open(t)
	wantNotes(t, s, 2, "", all[:3]...)
	wantNotes(t, s, 2, "tag:", all[:2]...)
	wantNotes(t, s, 2, "tag:\xff", all[0])
	wantNotes(t, s, 2, "tag:%", all[1])
	wantNotes(t, s, 2, "TAG")
	wantNotes(t, s, 1, "")
	wantNotes(t, s, 0, "\xff", all[3])
	wantNotes(t, s, 0, "\xff\x00", all[3])
	wantNotes(t, s, 0, "\xff\x00y")
	wantRead(t, s, 1, ledger.Update{Number: 2, LastID: 10})
	wantRead(t, s, -1, ledger.Update{Number: 2, Whole: true, Changes: everyKind(), LastID: 10})

	p.tamper(t, `UPDATE format SET identity = 'other'`)
	_, err := s.Notes(2, "")
	wantError(t, err, "content was replaced")
}

func notesChangeAndGoWithTheirEntry(t *testing.T, p place) {
	s, all, entry := p.used(t), someNotes(), everyKind()[1]
	write(t, s, ledger.Write{Changes: all, LastID: 10})
	all[0].Note.Value, all[1].Delete, entry.Entry.Name = "changed", true, "renamed"
	write(t, s, ledger.Write{Changes: []engine.Change{all[0], all[1], entry}})
	wantNotes(t, s, 2, "", all[0], all[2])
	entry.Delete = true
	write(t, s, ledger.Write{Changes: []engine.Change{entry}})
	wantNotes(t, s, 2, "")
	wantNotes(t, s, 0, "", all[3])
}

func longNamesOfNotesAreToldApart(t *testing.T, p place) {
	long := make([]byte, 8000) // random, so that no index can compress it
	_, _ = rand.NewChaCha8([32]byte{}).Read(long)
	s, name := p.open(t), "deleted:"+string(long)
	all := []engine.Change{
		{Note: &engine.NoteRow{ID: 1, Name: name + "a", Value: `\x41\\`}},
		{Note: &engine.NoteRow{ID: 2, Name: name + "b"}},
	}
	write(t, s, ledger.Write{Changes: all, LastID: 2})
	for _, length := range []int{8, 1023, 1024, 1025, len(name)} {
		wantNotes(t, s, 0, name[:length], all...)
	}
	wantNotes(t, s, 0, name+"a", all[0])
	wantNotes(t, s, 0, name+"c")
}
