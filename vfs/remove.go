package vfs

import (
	"errors"
	"syscall"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

// Remove deletes a file or an empty folder. It needs deleteFile or deleteFolder,
// and writeFolder on the folder above.
func (v *FS) Remove(name string) error {
	c := v.begin(name)
	return c.end("remove", name, c.remove(name, policy.DeleteFile|policy.DeleteFolder))
}

// Unlink is Remove for anything but a folder.
func (v *FS) Unlink(name string) error {
	c := v.begin(name)
	return c.end("unlink", name, c.remove(name, policy.DeleteFile))
}

// Rmdir is Remove for a folder.
func (v *FS) Rmdir(name string) error {
	c := v.begin(name)
	return c.end("rmdir", name, c.remove(name, policy.DeleteFolder))
}

func (c *call) remove(name string, kinds policy.Rights) error {
	if err := c.enter(name); err != nil {
		return err
	}
	lock := c.layoutAt(name)
	lock.RLock() // a claim is to one file, so no other may be renamed into its place
	defer lock.RUnlock()
	e, err := c.find(name, noFollow)
	if err != nil {
		return err
	}
	op := e.op(policy.DeleteFile, policy.DeleteFolder)
	switch {
	case kinds.Has(op):
	case !e.exists:
		op = kinds
	case e.isFolder():
		return syscall.EISDIR
	default:
		return syscall.ENOTDIR
	}
	return c.removeOne(&e, op)
}

func (c *call) removeOne(e *entry, op policy.Rights) error {
	if err := c.keepRoot(e, e.request(op)); err != nil {
		return err
	}
	if err := c.permitOn(e, e.request(op)); err != nil {
		return err
	}
	// What took the place of a deleted original is no scratch file, whatever its name.
	if claim := c.likelyClaim(e); claim != nil && claim.kind == backup {
		c.endScratch(claim.original)
	}
	if err := c.keeping(func() error {
		return c.recordGone(e, func() error { return removeEntry(e.store, e.name, e.isFolder()) })
	}, loss{e, causeDelete, true}); err != nil {
		return err
	}
	c.dropClaims(e)
	return nil
}

func removeEntry(store *storage, name string, folder bool) error {
	if !folder {
		return store.Unlink(name)
	}
	err := store.Rmdir(name)
	if errors.Is(err, syscall.ENOTEMPTY) && sweepDrafts(store, name) {
		return store.Rmdir(name)
	}
	return err
}

func (c *call) keepRoot(e *entry, req engine.Request) error {
	if e.path == c.view.root {
		return c.forbid(req, syscall.EACCES, "the root of a view cannot be moved, renamed or deleted")
	}
	return nil
}

// RemoveAll deletes a file, or a folder with all that is in it, which needs
// recursivedeleteFolder throughout. If any of it is refused, nothing is deleted.
// A missing entry is no error.
func (v *FS) RemoveAll(name string) error {
	c := v.begin(name)
	return c.end("removeall", name, c.removeAll(name))
}

func (c *call) removeAll(name string) error {
	e, err := c.findToChange(name, noFollow)
	if err != nil {
		return err
	}
	if !e.isFolder() {
		if err := c.remove(name, policy.DeleteFile); !errors.Is(err, syscall.ENOENT) {
			return err
		}
		return nil
	}
	req, inside := e.request(policy.RecursiveDeleteFolder), &tree{top: &e}
	c.carry(&req, inside, "")
	if err := c.keepRoot(&e, req); err != nil {
		return err
	}
	if err := c.orUnreadable(inside, c.permit(req)); err != nil {
		return err
	}
	c.dropClaims(&e)
	return c.keeping(func() error { return c.recordGone(&e, inside.remove) }, c.lossesIn(inside, true)...)
}
