package vfs

import (
	"syscall"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

// Copy copies a file, or a folder with all that is in it, to the new path to. It
// needs copyFile, or copyFolder throughout, and writeFolder where it arrives, but
// neither readFile nor addFile. The copy appears whole or not at all, but for a
// folder on a storage that renames by copying, as S3 does. A link given as from is
// followed; links inside a folder are copied as links.
func (v *FS) Copy(from, to string) error {
	c := v.begin(from, to)
	return c.endPair("copy", from, to, c.copy(from, to))
}

func (c *call) copy(from, to string) error {
	if err := c.enter(from, to); err != nil {
		return err
	}
	t, err := c.newTransfer(from, follow, to)
	if err != nil {
		return err
	}
	req := c.copyRequest(t, t.from.isFolder())
	if !t.from.exists {
		return c.absent(&t.from, req)
	}
	if err := c.keepRoot(&t.to, req); err != nil {
		return err
	}
	if err := c.orUnreadable(&t.inside, c.permitArrival(&t.to, req)); err != nil {
		return err
	}
	if c.respells(t) {
		return syscall.EINVAL
	}
	if err := c.checkFit(t); err != nil {
		return err
	}
	c.leave()
	draft, err := t.duplicate(false)
	if err != nil {
		return err
	}
	if err := c.reenter(func() error { return c.permit(req) }, &t.to, &t.from); err != nil {
		draft.discard()
		return err
	}
	t.to.store.layout.Lock()
	defer t.to.store.layout.Unlock()
	return c.commitDraft(draft, t, false, func() error { return draft.rename(&t.to) })
}

func (c *call) copyRequest(t *transfer, folder bool) engine.Request {
	req := engine.Request{Op: policy.CopyFile, Path: t.from.path, Target: t.to.path, Folder: folder}
	if req.Replaces = t.to.exists && t.to.isFolder() == folder; folder {
		req.Op = policy.CopyFolder
	}
	c.carry(&req, &t.inside, t.to.path)
	return req
}
