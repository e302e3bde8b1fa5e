package catalog

import (
	"slices"
	"testing"
	"time"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

// someNotes are in the version 1 fixture, so they must not change.
func someNotes() []policy.Change {
	return []policy.Change{
		{Note: &policy.NoteRow{ID: 7, On: 2, Name: "tag:\xff\xff", Value: "a\x00\xff'b", Author: "zoë", Time: time.Date(2026, 3, 1, 9, 0, 0, 5, time.UTC)}},
		{Note: &policy.NoteRow{ID: 8, On: 2, Name: "tag:%"}},
		{Note: &policy.NoteRow{ID: 9, On: 2, Name: "tag;"}},
		{Note: &policy.NoteRow{ID: 10, Name: "\xff\x00x", Value: "on no entry"}},
	}
}

func wantNotes(t *testing.T, s *store, on int64, prefix string, want ...policy.Change) {
	t.Helper()
	got, err := s.Notes(on, prefix)
	must(t, err)
	if !slices.EqualFunc(got, want, func(n policy.NoteRow, c policy.Change) bool { return n == *c.Note }) {
		t.Fatalf("Notes(%d, %q) = %+v, want %s", on, prefix, got, describe(ledger.Update{Changes: want}))
	}
}

func TestNotesAreFoundByBytePrefix(t *testing.T) {
	path, all := used(t), someNotes()
	write(t, open(t, path), ledger.Write{Changes: all, LastID: 10})
	s := open(t, path)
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

	tamper(t, path, `UPDATE format SET identity = 'other'`)
	_, err := s.Notes(2, "")
	wantError(t, err, "content was replaced")
}

func TestNotesChangeAndGoWithTheirEntry(t *testing.T) {
	s, all, entry := open(t, used(t)), someNotes(), everyKind()[1]
	write(t, s, ledger.Write{Changes: all, LastID: 10})
	all[0].Note.Value, all[1].Delete, entry.Entry.Name = "changed", true, "renamed"
	write(t, s, ledger.Write{Changes: []policy.Change{all[0], all[1], entry}})
	wantNotes(t, s, 2, "", all[0], all[2])
	entry.Delete = true
	write(t, s, ledger.Write{Changes: []policy.Change{entry}})
	wantNotes(t, s, 2, "")
	wantNotes(t, s, 0, "", all[3])
}
