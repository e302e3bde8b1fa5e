package vfs

import (
	"os"
	"path"
	"syscall"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

// RestoreVersion gives a file the content and mode of a version, or of the latest if
// number is 0, and keeps the content that this replaces. It needs writeFile. A
// deleted file needs what adding it needs, and comes back with its versions and
// bans, but with no owner, shares or metadata.
func (v *FS) RestoreVersion(name string, number int) error {
	c := v.begin()
	p, k, err := c.findVersion(name, number, policy.WriteFile)
	if err == nil {
		err = c.restore(p, k)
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
	e.store.layout.Lock()
	defer e.store.layout.Unlock()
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
	if err = d.duplicate(d.name, perm, source); err == nil {
		err = d.store.Chmod(d.name, perm)
	}
	if err != nil {
		d.discard()
		return nil, err
	}
	return d, nil
}

// gains reports whether a user would have more of a deleted file once it is back.
func (c *call) gains(d *deleted, now *engine.Subject) bool {
	before := now.AsAt(d.former).Rights(d.path, false, c.now)
	return now.Rights(d.path, false, c.now)&^before&(policy.ReadFile|policy.DeleteFile) != 0
}

// permitReturn refuses to bring a file back into a later folder whose owner would gain it.
func (c *call) permitReturn(d *deleted) error {
	req := engine.Request{Op: policy.AddFile, Path: d.path}
	for _, owner := range c.records.LaterOwners(d.former) {
		subject, err := c.policy.Identify(policy.Identity{Name: owner})
		if err != nil || c.gains(d, subject.WithRecords(c.records)) {
			return c.forbid(req, syscall.EACCES, "a folder on its way is not the one that held it, and that folder's owner "+
				"would gain the file; rename the folder first")
		}
	}
	return nil
}

// remakeFolders gives the folders no owner, who would gain all that returns to them.
func (c *call) remakeFolders(store *storage, missing []entry) error {
	store.layout.RLock()
	defer store.layout.RUnlock()
	for _, e := range missing {
		if err := c.vacate(&e); err != nil {
			return err
		}
		if err := e.store.Mkdir(e.name, 0o777); err != nil {
			return err
		}
	}
	return nil
}

// undelete judges the path as it is now; the caller has judged the file as it stood.
func (c *call) undelete(p *past, k *kept) error {
	e := &p.file
	missing, err := c.planFolders(c.look(path.Dir(e.path)), 0)
	if err == nil {
		err = c.permitNew(e, e.request(policy.AddFile), 0)
	}
	if err == nil && c.gains(p.gone, c.subject) {
		err = c.forbid(e.request(policy.AddFile), syscall.EACCES, "restoring it would let the user read or delete a file that they could not")
	}
	if err == nil {
		err = c.permitReturn(p.gone)
	}
	if err == nil {
		err = c.remakeFolders(e.store, missing)
	}
	if err == nil {
		err = c.vacate(e)
	}
	if err != nil {
		return err
	}
	d, err := k.draftFor(e)
	if err != nil {
		return err
	}
	e.store.layout.Lock()
	defer e.store.layout.Unlock()
	if err = c.recordReturn(p, d); err != nil {
		c.abandon(d, e)
	}
	return err
}

// recordReturn gives a draft the name, bans and versions of a deleted file.
func (c *call) recordReturn(p *past, d *draft) error {
	e, bans := &p.file, c.records.LostBans(p.gone.former)
	witness := path.Join("/", engine.StorageName(e.path), d.name)
	if e.store.remote {
		ahead := make([]engine.PlacedRule, len(bans))
		for i, ban := range bans {
			ahead[i].RuleRow = ban
		}
		if err := c.putBans(ahead, e, false); err != nil {
			return err
		}
		witness, bans = e.path, nil
	}
	row, changes := c.records.PlanEntry(e.path, false, "")
	for _, ban := range bans {
		ban.ID, ban.On = c.records.NewID(), row.ID
		changes = append(changes, engine.Change{Rule: &ban})
	}
	p.history.note = c.records.NewID()
	changes = append(changes, p.history.noteOn(row.ID), p.gone.forget())
	return c.change(witness, e.store.remote, changes, ledger.Durable, func() error { return d.rename(e) })
}
