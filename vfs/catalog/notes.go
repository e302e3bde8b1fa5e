package catalog

import (
	"slices"

	"github.com/fencefs/fencefs/policy/engine"
)

// notes are read when asked for. No process holds a copy, so the change log has none.
var notes = &table{
	tag: 'n', name: "notes", columns: []string{"id", "entry", "name", "value", "author", "written"},
	blank: func() engine.Change { return engine.Change{Note: new(engine.NoteRow)} },
	fields: func(to []field, c engine.Change) []field {
		if r := c.Note; r != nil {
			to = append(to, (*number)(&r.ID), (*number)(&r.On), (*blob)(&r.Name), (*blob)(&r.Value), (*text)(&r.Author), (*instant)(&r.Time))
		}
		return to
	},
}

func withoutNotes(changes []engine.Change) []engine.Change {
	isNote := func(c engine.Change) bool { return c.Note != nil }
	if !slices.ContainsFunc(changes, isNote) {
		return changes
	}
	return slices.DeleteFunc(slices.Clone(changes), isNote)
}

func (s *content) readNotes(on int64, prefix string) (found []engine.NoteRow, err error) {
	if _, err := s.readState(); err != nil {
		return nil, err
	}
	query := `SELECT id, entry, name, value, author, written FROM notes WHERE entry = $1 AND name >= $2`
	args := []any{on, []byte(prefix)}
	if end := pastPrefix(prefix); end != nil {
		query, args = query+` AND name < $3`, append(args, end)
	}
	err = s.db.each(query+` ORDER BY id`, func(rows scanner) error {
		c := notes.blank()
		var into []any
		for _, f := range notes.fields(nil, c) {
			into = append(into, f)
		}
		err := rows.Scan(into...)
		found = append(found, *c.Note)
		return err
	}, args...)
	return found, err
}

// pastPrefix returns the least name above all that start with prefix, or nil if there is none.
func pastPrefix(prefix string) []byte {
	for end := []byte(prefix); len(end) > 0; end = end[:len(end)-1] {
		if last := len(end) - 1; end[last] != 0xff {
			end[last]++
			return end
		}
	}
	return nil
}
