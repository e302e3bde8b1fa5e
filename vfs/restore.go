package vfs

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"os"
	"path"
	"slices"
	"syscall"
	"time"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

// RestoreVersion gives a file the content and mode of a version, or of the latest if
// number is 0, and keeps the content that this replaces. It needs writeFile. A
// deleted file needs what adding it needs, and comes back with its versions and
// bans, but with no owner, shares or metadata.
func (v *FS) RestoreVersion(name string, number int) error {
	c := v.begin()
	err := c.enter(name)
	if err == nil {
		var p *past
		var k *kept
		if p, k, err = c.findVersion(name, number, policy.WriteFile); err == nil {
			err = c.restore(p, k)
		}
	}
	return c.end("restore", name, err)
}

func (c *call) restore(p *past, k *kept) error {
	e := &p.file
	switch {
	case p.gone != nil:
		return c.undelete(p, k)
	case !c.versioned(e.path):
		return invalid("the storage keeps no versions now, so the present content would be lost; set versions on it, or read the version out")
	}
	d, err := k.draftFor(e)
	if err != nil {
		return err
	}
	c.layout().Lock()
	defer c.layout().Unlock()
	if err = copyAttributes(e, d.store, d.name); err == nil {
		err = c.keeping(func() error { return d.store.Rename(d.name, e.name, true) }, loss{e, causeReplace, true})
	}
	if err != nil {
		d.discard()
		return err
	}
	return syncFolder(e.store, path.Dir(e.name))
}

// draftFor copies a version to beside e. Its owner can always read and write the
// copy, whatever mode the file was given before it was overwritten.
func (k *kept) draftFor(e *entry) (*draft, error) {
	source, _, err := k.store.Open(k.name, os.O_RDONLY, 0)
	if err != nil {
		return nil, err
	}
	defer func() { _ = source.Close() }()
	d, perm := newDraft(e.store, path.Dir(e.name)), k.Mode.Perm()|0o600
	if err = d.duplicate(source, perm); err == nil {
		err = d.store.Chmod(d.name, perm)
	}
	if err != nil {
		d.discard()
		return nil, err
	}
	return d, nil
}

// permitUndelete returns the folders to make first. It judges the path as it is
// now; the caller has judged the file as it stood.
func (c *call) permitUndelete(p *past) ([]entry, error) {
	e := &p.file
	missing, err := c.planFolders(c.look(path.Dir(e.path)), 0)
	if err == nil {
		err = c.permitNew(e, e.request(policy.AddFile), 0)
	}
	reading := e.request(policy.ReadFile)
	if err == nil && (c.allows(reading) || c.allows(e.readingOnceMade())) && !p.gone.subject.Rights(e.path, false, c.now).Has(policy.ReadFile) {
		err = c.forbid(e.request(policy.AddFile), syscall.EACCES, "restoring it would let the user read a file that they could not")
	}
	return missing, err
}

func (c *call) undelete(p *past, k *kept) error {
	e := &p.file
	missing, err := c.permitUndelete(p)
	if err == nil {
		err = c.makeFolders(missing, 0o777)
	}
	if err = firstOf(err, c.vacate(e)); err != nil {
		return err
	}
	d, err := k.draftFor(e)
	if err != nil {
		return err
	}
	c.layout().Lock()
	defer c.layout().Unlock()
	row, changes := c.records.PlanEntry(e.path, false, "")
	for _, ban := range c.records.LostBans(p.gone.former) {
		ban.ID, ban.On = c.records.NewID(), row.ID
		changes = append(changes, policy.Change{Rule: &ban})
	}
	p.history.note = c.records.NewID()
	changes = append(changes, p.history.noteOn(row.ID), p.gone.forget())
	witness := path.Join("/", storageOf(e.path), d.name)
	if err = c.change(witness, false, changes, ledger.Durable, func() error { return d.store.Rename(d.name, e.name, false) }); err != nil {
		d.discard()
	}
	return err
}

// Restored is what [FS.RestoreFolder] did about one file.
type Restored struct {
	Path   string
	Number int
	// Err is why the file was not restored, or nil.
	Err error
}

// candidate is a file that may have stood at a path at some time.
type candidate struct {
	deleted int64 // 0 for the live one
	version kept  // the first that was kept after that time
}

// RestoreFolder gives each file under folder the content that it had at a time,
// as RestoreVersion would, and goes on past those for which that fails. Files that
// were deleted since come back. Others that were added or renamed since stay,
// unless they stand in the way of one: those are deleted, with a version kept.
// It covers the files that the user could find with Versions and DeletedFiles.
func (v *FS) RestoreFolder(folder string, at time.Time) ([]Restored, error) {
	c := v.begin()
	candidates, err := c.candidates(folder, at)
	if err := c.end("restore", folder, err); err != nil {
		return nil, err
	}
	var report []Restored
	for _, p := range slices.Sorted(maps.Keys(candidates)) {
		name, chosen := v.relative(p), candidates[p]
		c := v.WithDeleted(chosen.deleted).begin()
		changed, err := c.restoreCandidate(name, chosen)
		if err = c.end("restore", name, err); changed || err != nil {
			report = append(report, Restored{name, chosen.version.number, err})
		}
	}
	return report, nil
}

// candidates chooses, for each path, the file that was the first to change after at.
func (c *call) candidates(folder string, at time.Time) (map[string]candidate, error) {
	top, err := c.find(folder, follow)
	if err != nil {
		return nil, err
	}
	gone, err := c.deletedBelow(&top)
	switch {
	case err != nil:
		return nil, err
	case !top.exists && len(gone) == 0:
		return nil, c.absent(&top, top.request(stat))
	case c.records == nil:
		return nil, nil
	}
	chosen := map[string]candidate{}
	consider := func(p string, id int64, h *history) error {
		versions, err := c.versionsOf(h)
		i := slices.IndexFunc(versions, func(k kept) bool { return k.Kept.After(at) })
		if rival, taken := chosen[p]; i >= 0 && (!taken || versions[i].Kept.Before(rival.version.Kept)) {
			chosen[p] = candidate{id, versions[i]}
		}
		return err
	}
	for _, d := range gone {
		if err := consider(d.path, d.note.ID, d.history); err != nil {
			return nil, err
		}
	}
	var files []string
	c.records.Each(top.path, func(p string, row policy.EntryRow) bool {
		if !row.Folder {
			files = append(files, p)
		}
		return true
	})
	for _, p := range files {
		h, err := c.historyOf(&entry{path: p})
		if h != nil && c.listable(c.subject, p) {
			err = consider(p, 0, h)
		}
		if err != nil {
			return nil, err
		}
	}
	return chosen, nil
}

func (c *call) restoreCandidate(name string, chosen candidate) (changed bool, err error) {
	if err := c.enter(name); err != nil {
		return false, err
	}
	p, k, err := c.findVersion(name, chosen.version.number, policy.WriteFile)
	if err != nil {
		return false, err
	}
	if p.gone == nil && k.isContentOf(&p.file) {
		c.events = nil
		return false, nil
	}
	if p.gone != nil && p.file.exists && !p.file.isFolder() {
		if err := c.removeOne(&p.file, policy.DeleteFile); err != nil {
			return false, err
		}
		p.file = c.look(p.file.path)
	}
	return true, c.restore(p, k)
}

func (k *kept) isContentOf(e *entry) bool {
	if !e.info.Mode.IsRegular() || k.info.Size != e.info.Size {
		return false
	}
	old, _, err := k.store.Open(k.name, os.O_RDONLY, 0)
	if err != nil {
		return false
	}
	defer func() { _ = old.Close() }()
	present, _, err := e.store.Open(e.name, os.O_RDONLY, 0)
	if err != nil {
		return false
	}
	defer func() { _ = present.Close() }()
	a, b := make([]byte, 64<<10), make([]byte, 64<<10)
	for at := int64(0); ; at += int64(len(a)) {
		n, errA := old.ReadAt(a, at)
		m, errB := present.ReadAt(b, at)
		if !bytes.Equal(a[:n], b[:m]) || errA != nil || errB != nil {
			return bytes.Equal(a[:n], b[:m]) && errors.Is(errA, io.EOF) && errors.Is(errB, io.EOF)
		}
	}
}
