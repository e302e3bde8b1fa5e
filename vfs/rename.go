package vfs

import (
	"path"
	"syscall"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

// Rename renames an entry within its folder, or moves it to another folder or
// storage. It needs the rename or the move right, writeFolder at both ends and
// writeFile on a file that it replaces, and may take nothing out from under a deny.
//
// Across storages it copies, syncs and only then deletes, so an interruption never
// loses the only copy. If the source changes meanwhile, it fails with EBUSY.
//
// On a remote storage, a rename that fails may have been made, or may leave entries
// under both names. Their bans then hold at both.
func (v *FS) Rename(from, to string) error {
	c := v.begin(from, to)
	return c.endPair("rename", from, to, c.rename(from, to, true))
}

// RenameNoReplace is Rename, but fails with EEXIST if to exists. Of several that
// race for one name, one wins.
func (v *FS) RenameNoReplace(from, to string) error {
	c := v.begin(from, to)
	return c.endPair("rename", from, to, c.rename(from, to, false))
}

func (c *call) rename(from, to string, mayReplace bool) error {
	if err := c.enter(from, to); err != nil {
		return err
	}
	lock := c.layoutOfBoth(from, to)
	lock.Lock()
	t, err := c.planMove(from, to, mayReplace)
	if err == nil && t.acrossStorages() {
		lock.Unlock() // copying takes too long to keep everyone waiting
		c.leave()
		return c.moveAcross(t)
	}
	defer lock.Unlock()
	if err != nil || t.from.path == t.to.path {
		return err
	}
	if err := c.renameInPlace(t, t.to.name); err != nil {
		return err
	}
	c.moveClaims(t)
	return nil
}

// renameInPlace gives the source a name in its own storage.
func (c *call) renameInPlace(t *transfer, name string) error {
	t.repeated = c.repeatsRename(t)
	return c.keeping(func() error {
		return c.recordRename(t, func() error { return t.from.store.Rename(t.from.name, name, t.to.exists) })
	}, c.lossesOf(t, true)...)
}

func (c *call) planMove(from, to string, mayReplace bool) (*transfer, error) {
	t, err := c.newTransfer(from, noFollow, to)
	if err != nil {
		return nil, err
	}
	req, err := c.moveRequest(t, t.from.isFolder())
	switch {
	case err != nil:
		return nil, err
	case !t.from.exists:
		return nil, c.absent(&t.from, req)
	case t.to.exists && !mayReplace && (t.from.path == t.to.path || !c.respells(t)):
		return nil, syscall.EEXIST
	}
	if err := firstOf(c.keepRoot(&t.from, req), c.keepRoot(&t.to, req)); err != nil {
		return nil, err
	}
	if err := c.permitMove(t, req); err != nil {
		return nil, err
	}
	t.request = req
	return t, c.checkFit(t)
}

func (c *call) permitMove(t *transfer, req engine.Request) error {
	switch why, lacks := c.scratchSave(t, req); {
	case why != "":
		c.noteAllowed(req, why)
		return nil
	case lacks != nil:
		c.noteRefused(req, c.decide(*lacks), syscall.EACCES)
		return syscall.EACCES
	}
	return c.orUnreadable(&t.inside, c.permitArrival(&t.to, req))
}

func (c *call) moveRequest(t *transfer, folder bool) (req engine.Request, err error) {
	req = engine.Request{Op: policy.MoveFile, Path: t.from.path, Target: t.to.path, Folder: folder}
	req.Replaces = t.to.exists && t.to.isFolder() == folder && !c.respells(t)
	switch sameFolder := c.policy.Key(path.Dir(t.from.path)) == c.policy.Key(path.Dir(t.to.path)); {
	case folder && sameFolder:
		req.Op = policy.RenameFolder
	case folder:
		req.Op = policy.MoveFolder
	case sameFolder:
		req.Op = policy.RenameFile
	default:
		req.LinksTo, err = c.destinationAt(&t.from, t.to.path)
	}
	if t.acrossStorages() {
		c.carry(&req, &t.inside, t.to.path)
	} else {
		c.carry(&req, &t.inside, "")
	}
	return req, err
}

// respells reports whether both paths name one entry, as a and A may.
func (c *call) respells(t *transfer) bool {
	return t.from.path == t.to.path ||
		t.from.info.ID.Is(t.to.info.ID) && c.policy.Key(t.from.path) == c.policy.Key(t.to.path)
}
