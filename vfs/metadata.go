package vfs

import (
	"maps"
	"slices"
	"strings"
	"syscall"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

// Metadata is what the catalog knows about a file or folder. It follows the entry
// through renames and safe saves, and goes when that is deleted.
type Metadata struct {
	Owner string `json:"owner"`
	// Tags are sorted.
	Tags   []string          `json:"tags"`
	Fields map[string]string `json:"fields"`
}

// MetadataChange is applied whole or not at all, removals first. It is no error to
// remove what is not there.
type MetadataChange struct {
	AddTags, RemoveTags []string
	SetFields           map[string]string
	UnsetFields         []string
}

// labels are an entry's tags and fields, by the keys of their extended attributes.
// Each is one note, named by its key.
type labels map[string]string

const (
	labelPrefix = "user.fencefs."
	tagsKey     = labelPrefix + "tags"
	fieldPrefix = labelPrefix + "field."
)

func labelsIn(notes []engine.NoteRow) labels {
	l := labels{}
	for _, note := range notes {
		l[note.Name] = note.Value
	}
	return l
}

func (l labels) tags() []string {
	return strings.FieldsFunc(l[tagsKey], func(r rune) bool { return r == ',' })
}

func (l labels) setTags(tags []string) {
	slices.Sort(tags)
	if l[tagsKey] = strings.Join(slices.Compact(tags), ","); len(tags) == 0 {
		delete(l, tagsKey)
	}
}

func (l labels) fields() map[string]string {
	fields := map[string]string{}
	for key, value := range l {
		if name, ok := strings.CutPrefix(key, fieldPrefix); ok {
			fields[name] = value
		}
	}
	return fields
}

// Metadata needs readMetadata. It is empty on a storage that does not use the catalog.
func (v *FS) Metadata(name string) (Metadata, error) {
	var m Metadata
	err := v.readNotes("metadata", name, labelPrefix, func(c *call, e *entry, notes []engine.NoteRow) {
		l := labelsIn(notes)
		if m = (Metadata{Tags: l.tags(), Fields: l.fields()}); c.rowOf(e) != 0 {
			row, _ := c.records.Entry(e.path)
			m.Owner = row.Owner
		}
	})
	if err != nil {
		return Metadata{}, err
	}
	return m, nil
}

// ChangeMetadata needs writeMetadata. Input that breaks a limit in docs/metadata.md
// gives an error that wraps [io/fs.ErrInvalid].
func (v *FS) ChangeMetadata(name string, change MetadataChange) error {
	return v.changeLabels("metadata", name, func(l labels) error {
		if err := change.check(); err != nil {
			return err
		}
		kept := slices.DeleteFunc(l.tags(), func(tag string) bool { return slices.Contains(change.RemoveTags, tag) })
		l.setTags(append(kept, change.AddTags...))
		for _, field := range change.UnsetFields {
			delete(l, fieldPrefix+field)
		}
		for field, value := range change.SetFields {
			l[fieldPrefix+field] = value
		}
		return nil
	})
}

// readNotes gives use, perhaps twice, the notes of an entry on which the user has readMetadata.
func (v *FS) readNotes(op, name, prefix string, use func(*call, *entry, []engine.NoteRow)) error {
	c := v.begin(name)
	return c.end(op, name, c.undisturbed(name, func() error {
		e, err := c.find(name, follow)
		if err == nil {
			err = c.permitOn(&e, e.request(policy.ReadMetadata))
		}
		if err != nil {
			return err
		}
		notes, err := c.notesOn(&e, prefix)
		use(&c, &e, notes)
		return err
	}))
}

// readableLabels returns none without readMetadata, which is then no refusal.
func (c *call) readableLabels(name string, final finalLink) (e entry, l labels, err error) {
	err = c.undisturbed(name, func() (err error) {
		l = nil
		if e, err = c.findVisible(name, final); err != nil || e.info.IsLink() || !c.allows(e.request(policy.ReadMetadata)) {
			return err
		}
		notes, err := c.notesOn(&e, labelPrefix)
		l = labelsIn(notes)
		return err
	})
	return e, l, err
}

// undisturbed runs read again if an entry moved meanwhile: the rights could be one
// entry's, and the notes another's.
func (c *call) undisturbed(name string, read func() error) error {
	if p, _ := c.view.absolute(name); c.recorded(p) {
		return c.steady(p, read, nil)
	}
	return read()
}

// writeNotes stores the changes that plan returns for an entry, which may be missing.
// plan judges the rights, and leaves the ID of a new note and its entry at 0.
func (v *FS) writeNotes(op, name string, plan func(*call, *entry) ([]engine.Change, error)) error {
	c := v.begin(name)
	var changes []engine.Change
	e, err := c.findToChange(name, follow)
	if err == nil {
		changes, err = plan(&c, &e)
	}
	// Not Durable, which would have every mount flush the kernel's caches.
	if err == nil && len(changes) > 0 && c.ledger.Commit(c.attach(&e, changes), ledger.Announced) != nil {
		err = syscall.EIO
	}
	return c.end(op, name, err)
}

// attach numbers new notes, and puts before them the rows that e lacks.
func (c *call) attach(e *entry, notes []engine.Change) []engine.Change {
	row, changes := c.records.PlanEntry(e.path, e.isFolder(), "")
	for _, change := range notes {
		if change.Note.ID == 0 {
			change.Note.ID, change.Note.On = c.records.NewID(), row.ID
		}
	}
	return append(changes, notes...)
}

// permitNotes is permitOn for a change to the notes of e.
func (c *call) permitNotes(e *entry, right policy.Rights) error {
	switch err := c.permitOn(e, e.request(right)); {
	case err != nil:
		return err
	case !c.entered || !c.recorded(e.path):
		return unfit(syscall.ENOTSUP, "no tags, fields or comments are kept here; set metadata = true on the storage")
	case engine.Within(e.path, engine.Collections) || !e.isFolder() && !e.info.Mode.IsRegular():
		return unfit(syscall.ENOTSUP, "only a storage's files and folders can have tags, fields and comments")
	}
	return nil
}

func (v *FS) changeLabels(op, name string, edit func(labels) error) error {
	return v.writeNotes(op, name, func(c *call, e *entry) ([]engine.Change, error) {
		if err := c.permitNotes(e, policy.WriteMetadata); err != nil {
			return nil, err
		}
		return c.planLabels(e, edit)
	})
}

func (c *call) planLabels(e *entry, edit func(labels) error) (changes []engine.Change, err error) {
	notes, err := c.notesOn(e, labelPrefix)
	if err != nil {
		return nil, err
	}
	l := labelsIn(notes)
	if err := edit(l); err != nil {
		return nil, err
	}
	if err := checkCounts(len(l.tags()), len(l.fields())); err != nil {
		return nil, err
	}
	put := func(note engine.NoteRow) {
		note.Value, note.Author, note.Time = l[note.Name], c.view.session.user, c.now
		changes = append(changes, engine.Change{Note: &note})
	}
	for _, note := range notes {
		if value, kept := l[note.Name]; !kept {
			changes = append(changes, engine.Change{Delete: true, Note: &note})
		} else if value != note.Value {
			put(note)
		}
		delete(l, note.Name)
	}
	for _, key := range slices.Sorted(maps.Keys(l)) {
		put(engine.NoteRow{Name: key})
	}
	return changes, nil
}

// recordSave runs act, which renames one file over another. The target keeps its
// records, but tags and fields on the source are set on it, as rsync -X expects, if
// the user could have copied them there.
func (c *call) recordSave(t *transfer, act func() error) error {
	if !c.entered { // a reload has just brought the storage under the catalog
		return syscall.EAGAIN
	}
	notes, err := c.notesOn(&t.from, labelPrefix)
	if err != nil {
		return err
	}
	if len(notes) == 0 || !c.recorded(t.to.path) || !t.to.info.Mode.IsRegular() ||
		!c.allows(t.from.request(policy.ReadMetadata)) || !c.allows(t.to.request(policy.WriteMetadata)) {
		return c.recordGone(&t.from, act)
	}
	changes, err := c.planLabels(&t.to, func(l labels) error { maps.Copy(l, labelsIn(notes)); return nil })
	if err != nil {
		return err
	}
	changes = append(c.attach(&t.to, changes), c.records.PlanDrop(t.from.path)...)
	return c.change(t.from.path, false, changes, max(c.weight(&t.from), ledger.Announced), act)
}
