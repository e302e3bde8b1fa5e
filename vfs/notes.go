package vfs

import (
	"slices"
	"syscall"

	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

// realPath returns the path of an entry's records: for an asset, its file's.
func (c *call) realPath(e *entry) string {
	if c.records != nil && engine.Within(e.path, engine.Collections) {
		_, file, _ := c.records.Asset(e.path)
		return file
	}
	return e.path
}

// rowOf returns the ID under which things are noted about e, or 0 if it has none yet.
func (c *call) rowOf(e *entry) int64 {
	if p := c.realPath(e); p != "" && c.recorded(p) {
		if row, _ := c.records.Entry(p); row.Folder == e.isFolder() {
			return row.ID
		}
	}
	return 0
}

// notesOn returns the notes on e whose names start with prefix.
func (c *call) notesOn(e *entry, prefix string) ([]engine.NoteRow, error) {
	if id := c.rowOf(e); id != 0 {
		return c.notes(id, prefix)
	}
	return nil, nil
}

// annotated reports whether e may have notes that a crash must not part it from.
func (c *call) annotated(e *entry) bool {
	notes, err := c.notesOn(e, "")
	return err != nil || slices.ContainsFunc(notes, func(note engine.NoteRow) bool { return note.Name != ledger.BirthNote })
}

func (c *call) notes(on int64, prefix string) ([]engine.NoteRow, error) {
	notes, err := c.ledger.Notes(on, prefix, c.entered)
	if err != nil {
		return nil, syscall.EIO
	}
	return notes, nil
}
