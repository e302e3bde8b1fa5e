package catalog

import (
	"errors"
	"fmt"
	"strings"

	"github.com/fencefs/fencefs/policy/engine"
)

// table describes one kind of row. Its tag and the order of its columns are part
// of the format.
type table struct {
	tag     byte
	name    string
	columns []string // the ID first
	// blank returns a change with an empty row of this kind.
	blank func() engine.Change
	// fields appends one field for each column, or none for a change of another kind.
	fields func([]field, engine.Change) []field
}

// tables is in the order of a whole read: a row refers to none of a later kind.
var tables = []*table{
	{
		tag: 'e', name: "entries", columns: []string{"id", "parent", "name", "folder", "owner"},
		blank: func() engine.Change { return engine.Change{Entry: new(engine.EntryRow)} },
		fields: func(to []field, c engine.Change) []field {
			if r := c.Entry; r != nil {
				to = append(to, (*number)(&r.ID), (*number)(&r.Parent), (*blob)(&r.Name), (*flag)(&r.Folder), (*text)(&r.Owner))
			}
			return to
		},
	},
	{
		tag: 'c', name: "collections", columns: []string{"id", "name", "owner"},
		blank: func() engine.Change { return engine.Change{Collection: new(engine.CollectionRow)} },
		fields: func(to []field, c engine.Change) []field {
			if r := c.Collection; r != nil {
				to = append(to, (*number)(&r.ID), (*blob)(&r.Name), (*text)(&r.Owner))
			}
			return to
		},
	},
	{
		tag: 'r', name: "rules",
		columns: []string{
			"id", "target", "place", "who", "level", "rights", "deny", "stop", "applies",
			"valid_from", "valid_until", "description", "author",
		},
		blank: func() engine.Change { return engine.Change{Rule: new(engine.RuleRow)} },
		fields: func(to []field, c engine.Change) []field {
			if r := c.Rule; r != nil {
				to = append(to, (*number)(&r.ID), (*number)(&r.On), (*number)(&r.Position), (*text)(&r.Who),
					(*text)(&r.Level), (*rights)(&r.Rights), (*flag)(&r.Deny), (*flag)(&r.Stop), (*text)(&r.Applies),
					(*instant)(&r.ValidFrom), (*instant)(&r.ValidUntil), (*text)(&r.Description), (*text)(&r.Author))
			}
			return to
		},
	},
	{
		tag: 'a', name: "assets", columns: []string{"id", "collection", "entry", "name"},
		blank: func() engine.Change { return engine.Change{Asset: new(engine.AssetRow)} },
		fields: func(to []field, c engine.Change) []field {
			if r := c.Asset; r != nil {
				to = append(to, (*number)(&r.ID), (*number)(&r.Collection), (*number)(&r.Entry), (*blob)(&r.Name))
			}
			return to
		},
	},
	notes,
}

// rowOf returns the table and the fields of a change. It reuses buffer.
func rowOf(c engine.Change, buffer []field) (*table, []field, error) {
	for _, t := range tables {
		if fields := t.fields(buffer[:0], c); len(fields) > 0 {
			return t, fields, nil
		}
	}
	return nil, nil, errors.New("a change has no row")
}

func (t *table) selectSQL() string {
	return "SELECT " + strings.Join(t.columns, ", ") + " FROM " + t.name + " ORDER BY id"
}

func (t *table) deleteSQL() string { return "DELETE FROM " + t.name + " WHERE id = $1" }

func (t *table) putSQL() string {
	var values, updates []string
	for i, column := range t.columns {
		values = append(values, fmt.Sprintf("$%d", i+1))
		updates = append(updates, column+" = excluded."+column)
	}
	return fmt.Sprintf("INSERT INTO %s (%s) VALUES (%s) ON CONFLICT (id) DO UPDATE SET %s",
		t.name, strings.Join(t.columns, ", "), strings.Join(values, ", "), strings.Join(updates[1:], ", "))
}
