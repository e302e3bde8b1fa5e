package vfs

import (
	"errors"
	"path"
	"syscall"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

// Every change to what stands where, on a storage that the catalog follows, goes
// through this file. The call must have entered the ledger first.

// change runs act, which makes witness appear or go, and records changes with it.
func (c *call) change(witness string, appears bool, changes []engine.Change, weight ledger.Weight, act func() error) error {
	if !c.entered { // a reload has just brought the storage under the catalog
		return syscall.EAGAIN
	}
	done, failure := c.ledger.Change(ledger.Intent{Path: witness, Appears: appears, Changes: changes}, weight, func() error {
		err := act()
		if e := c.place(witness); err == nil && weight == ledger.Durable {
			_ = syncFolder(e.store, path.Dir(e.name)) // it has happened, whatever a power cut makes of it
		}
		return err
	})
	if failure != nil {
		return syscall.EIO
	}
	return done
}

// vacate sees to it that an entry arriving at a free path inherits nothing.
func (c *call) vacate(e *entry) error {
	if e.exists || !c.entered || !c.recorded(e.path) {
		return nil
	}
	if _, known := c.records.Entry(e.path); known {
		// If someone has used the name since it was found free, its records are theirs.
		switch _, taken, err := c.kindAt(e.path); {
		case errors.Is(err, syscall.EIO):
			return err
		case taken || err != nil:
			return syscall.EEXIST
		}
	}
	if c.ledger.Vacate(e.path) != nil {
		return syscall.EIO
	}
	return nil
}

func (c *call) weight(e *entry) ledger.Weight {
	switch {
	case c.records.Guarded(e.path):
		return ledger.Durable
	case e.isFolder():
		return ledger.Announced
	}
	return ledger.Light
}

// creation returns the changes that make the user the owner of a new entry and of
// members, which lie below it.
func (c *call) creation(e *entry, folder bool, members []member) []engine.Change {
	owner := c.view.session.user
	if owner == policy.Guest {
		if owner = ""; !c.versioned(e.path) {
			return nil
		}
	}
	top, changes := c.records.PlanEntry(e.path, folder, owner)
	folders := map[string]int64{".": top.ID}
	for _, m := range members {
		row := &engine.EntryRow{
			ID: c.records.NewID(), Parent: folders[path.Dir(m.relative)],
			Name: path.Base(m.relative), Folder: m.info.Mode.IsDir(), Owner: owner,
		}
		if changes = append(changes, engine.Change{Entry: row}); row.Folder {
			folders[m.relative] = row.ID
		}
	}
	return c.withBirths(e.path, changes)
}

// recordNew runs act, which makes e.
func (c *call) recordNew(e *entry, folder bool, act func() error) error {
	if !c.recorded(e.path) {
		return act()
	}
	if err := c.vacate(e); err != nil {
		return err
	}
	if folder {
		return c.change(e.path, true, c.creation(e, true, nil), ledger.Announced, act)
	}
	if old, saving := c.backupOf(e); saving {
		return c.keepingBackup(&old, func() error {
			if err := c.sendBansAhead(old.path, e, false); err != nil {
				return err
			}
			return c.change(e.path, true, c.records.PlanMove(old.path, e.path, true), max(c.weight(&old), ledger.Announced), act)
		})
	}
	return c.change(e.path, true, c.creation(e, false, nil), ledger.Light, act)
}

// backupOf returns f~, if the user has renamed f to that. To make f anew is then to save it.
func (c *call) backupOf(e *entry) (entry, bool) {
	if e.exists || c.claimOn(e.path+"~") == nil {
		return entry{}, false
	}
	old := c.look(e.path + "~")
	claim := c.validClaim(&old)
	return old, claim != nil && claim.kind == backup && !c.unveils(&old, e)
}

// plainlyOwn reports whether e is a file of the user's, with no share or ban on it,
// that other records could not newly open to them.
func (c *call) plainlyOwn(e *entry) bool {
	row, _ := c.records.Entry(e.path)
	return e.info.Mode.IsRegular() && row.Owner == c.view.session.user && !c.records.Guarded(e.path) &&
		(c.allows(e.request(policy.ReadFile)) || c.scratchClaim(e) != nil)
}

// recordGone runs act, which deletes e and all below it.
func (c *call) recordGone(e *entry, act func() error) error {
	if !c.recorded(e.path) {
		return act()
	}
	return c.change(e.path, false, c.records.PlanDrop(e.path), c.weight(e), act)
}

// keepsRecords reports whether the target of a transfer is a file that is saved
// over, and so keeps its owner and shares. An editor's old backup does not.
func (c *call) keepsRecords(t *transfer) bool {
	backsUp := t.to.path == t.from.path+"~" && c.view.scratch.match(t.to.path)
	return c.replacesFile(t) && !backsUp
}

func (c *call) replacesFile(t *transfer) bool {
	return t.to.exists && !t.to.isFolder() && !c.respells(t) && !t.repeated
}

// recordRename runs act, which renames within one storage.
func (c *call) recordRename(t *transfer, act func() error) error {
	if !c.recorded(t.from.path) && !c.recorded(t.to.path) {
		return act()
	}
	if t.from.info.ID.Is(t.to.info.ID) && !c.respells(t) && !t.from.store.renamesByCopy { // two hard links, which both stay
		return act()
	}
	if err := c.vacate(&t.to); err != nil {
		return err
	}
	if c.keepsRecords(t) {
		return c.recordSave(t, act)
	}
	if !c.recorded(t.to.path) {
		return c.recordGone(&t.from, act)
	}
	if old, saving := c.backupOf(&t.to); saving && !old.info.ID.Is(t.from.info.ID) && c.plainlyOwn(&t.from) {
		return c.keepingBackup(&old, func() error {
			if err := c.sendBansAhead(old.path, &t.to, false); err != nil {
				return err
			}
			changes := append(c.records.PlanDrop(t.from.path), c.records.PlanMove(old.path, t.to.path, true)...)
			return c.change(t.from.path, false, changes, max(c.weight(&old), ledger.Announced), act)
		}, loss{&t.from, causeDelete, false})
	}
	if err := c.prepareRemoteRename(t); err != nil {
		return err
	}
	weight := c.weight(&t.from)
	if weight == ledger.Light && (t.from.store.renamesByCopy || c.annotated(&t.from)) {
		weight = ledger.Announced
	}
	if t.to.exists {
		weight = max(weight, c.weight(&t.to))
	}
	return c.change(t.from.path, false, c.records.PlanMove(c.origin(t), t.to.path, false), weight, act)
}

// origin returns the path whose records a moved entry brings along.
func (c *call) origin(t *transfer) string {
	if c.recorded(t.from.path) {
		return t.from.path
	}
	return "/" + engine.ReservedPrefix
}

// recordDraft runs act, which gives a draft the target's name.
func (c *call) recordDraft(d *draft, t *transfer, moving bool, act func() error) error {
	if !c.recorded(t.to.path) || t.to.exists && !t.to.isFolder() {
		return act()
	}
	if err := c.vacate(&t.to); err != nil {
		return err
	}
	if d.store.remote {
		return c.recordRemoteDraft(t, moving, act)
	}
	// The draft's going tells that it has arrived, so it must not be gone already.
	if _, err := d.store.Lstat(d.name); err != nil {
		return err
	}
	witness := path.Join("/", engine.StorageName(t.to.path), d.name)
	if moving {
		return c.change(witness, false, c.records.PlanMove(c.origin(t), t.to.path, true), ledger.Durable, act)
	}
	if err := c.clearPlace(&t.to); err != nil { // its records must go before new ones are planned
		return err
	}
	return c.change(witness, false, c.creation(&t.to, t.from.isFolder(), t.inside.members), ledger.Announced, act)
}
