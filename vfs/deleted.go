package vfs

import (
	"encoding/json"
	"path"
	"slices"
	"syscall"
	"time"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

// DeletedFile is a file that is gone and has versions.
type DeletedFile struct {
	ID int64 `json:"id"`
	// Path is where it stood. It does not follow later renames of its folders.
	Path     string    `json:"path"`
	Deleted  time.Time `json:"deleted"`
	Versions int       `json:"versions"`
}

type deleted struct {
	note    engine.NoteRow
	path    string
	former  engine.Former
	history *history
	// subject is the user as they stand to this file, and not to its path.
	subject *engine.Subject
}

func (d *deleted) forget() engine.Change { return engine.Change{Delete: true, Note: &d.note} }

// WithDeleted returns a view in which the calls on versions are about the deleted
// file with that ID, whatever stands at its path or was deleted there later.
func (v *FS) WithDeleted(id int64) *FS {
	derived := *v
	derived.deleted = id
	return &derived
}

// deletedUnder returns the deleted files that the user can see, newest first, among
// those whose key starts with prefix and passes wanted.
func (c *call) deletedUnder(prefix string, wanted func(key string) bool) ([]*deleted, error) {
	if c.ledger == nil {
		return nil, nil
	}
	notes, err := c.notes(0, ledger.DeletedPrefix+prefix)
	var found []*deleted
	for _, note := range slices.Backward(notes) {
		if key := note.Name[len(ledger.DeletedPrefix):]; !wanted(key) || !c.recorded(key) || c.awaitsIntent(key) {
			continue
		}
		var value ledger.Deleted
		if json.Unmarshal([]byte(note.Value), &value) != nil {
			return nil, syscall.EIO
		}
		d := &deleted{note: note, path: string(value.Former.Path), former: value.Former, subject: c.subject.AsAt(value.Former)}
		if d.history, err = parseHistory(value.History); err != nil {
			return nil, err
		}
		if d.subject.Visible(d.path, false, c.now) {
			found = append(found, d)
		}
	}
	return found, err
}

// buryIfGone finishes a recursive delete that broke off after the file at p. Its
// last version shows that it was deleted, and that its disk is not merely away.
func (c *call) buryIfGone(p string) error {
	missing := func() bool {
		_, exists, err := c.kindAt(p)
		return !exists && err == nil
	}
	e := c.place(p)
	if c.rowOf(&e) == 0 || c.awaitsIntent(p) || !missing() {
		return nil
	}
	if err := c.enterLedger(); err != nil || !missing() {
		return err
	}
	h, err := c.historyOf(&e)
	if h == nil {
		return err
	}
	versions, err := c.versionsOf(h)
	if len(versions) > 0 && versions[len(versions)-1].Cause == causeDelete {
		return c.vacate(&e)
	}
	return err
}

// recordedFiles returns the paths of the files at and under folder that the catalog knows.
func (c *call) recordedFiles(folder *entry) (files []string) {
	if c.records != nil {
		c.records.Each(folder.path, func(p string, row engine.EntryRow) bool {
			if !row.Folder {
				files = append(files, p)
			}
			return true
		})
	}
	return files
}

// deletedAt returns the deleted file that the view means at p, or nil.
func (c *call) deletedAt(p string) (*deleted, error) {
	if hidden, err := c.reach(p); hidden || err != nil {
		return nil, err
	}
	key := c.policy.Key(p)
	found, err := c.deletedUnder(key, func(other string) bool { return other == key })
	for _, d := range found {
		if c.view.deleted == 0 || c.view.deleted == d.note.ID {
			return d, nil
		}
	}
	return nil, err
}

// permitFormerly is permit for a deleted file. To write one is to add it again.
func (c *call) permitFormerly(d *deleted, right policy.Rights) error {
	if right == policy.WriteFile {
		right = policy.AddFile
	}
	present := c.binding
	defer func() { c.binding = present }()
	c.binding = &binding{present.state, d.subject, present.records}
	return c.permit(engine.Request{Op: right, Path: d.path})
}

// listable reports whether subject may learn that the file at p has versions.
func (c *call) listable(subject *engine.Subject, p string) bool {
	return subject.Rights(p, false, c.now).Has(policy.ReadMetadata) && subject.Rights(path.Dir(p), true, c.now).Has(policy.ReadFolder)
}

// deletedBelow returns the deleted files under a folder, which may be gone too.
func (c *call) deletedBelow(folder *entry) ([]*deleted, error) {
	if err := c.reachBelow(folder); err != nil {
		return nil, err
	}
	for _, p := range c.recordedFiles(folder) {
		if err := c.buryIfGone(p); err != nil {
			return nil, err
		}
	}
	prefix := c.policy.Key(folder.path) + "/"
	if folder.path == "/" {
		prefix = "/"
	}
	found, err := c.deletedUnder(prefix, func(string) bool { return true })
	return slices.DeleteFunc(found, func(d *deleted) bool { return !c.listable(d.subject, d.path) }), err
}

// DeletedFiles returns the files deleted at any depth under folder, newest first.
// It shows those on which the user has readMetadata, in folders that they may list.
// What has come to a path since a file was deleted there gives no right to it.
func (v *FS) DeletedFiles(folder string) ([]DeletedFile, error) {
	c := v.begin()
	files, err := c.deletedFiles(folder)
	return files, c.end("versions", folder, err)
}

func (c *call) deletedFiles(folder string) ([]DeletedFile, error) {
	e, err := c.find(folder, follow)
	if err != nil {
		return nil, err
	}
	found, err := c.deletedBelow(&e)
	if err == nil && len(found) == 0 && !e.exists {
		err = c.absent(&e, e.request(stat))
	}
	var files []DeletedFile
	for i := 0; i < len(found) && err == nil; i++ {
		var versions []kept
		if versions, err = c.versionsOf(found[i].history); len(versions) > 0 {
			files = append(files, DeletedFile{found[i].note.ID, c.view.relative(found[i].path), found[i].note.Time, len(versions)})
		}
	}
	return files, err
}
