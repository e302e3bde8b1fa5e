package vfs

import (
	"io/fs"
	"syscall"
	"time"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

// Chmod sets the permission bits, which needs writeFile on a file and writeFolder
// on a folder. Set-id bits are refused; a folder keeps the set-group-id that it has.
func (v *FS) Chmod(name string, mode fs.FileMode) error {
	return v.alter("chmod", name, follow, func(c *call, e *entry) error {
		if mode&setID != 0 {
			return c.refuseSetID(e.writing())
		}
		if mode &= settable; e.isFolder() {
			mode |= e.info.Mode & fs.ModeSetgid
		}
		return e.store.Chmod(e.name, mode)
	})
}

// Chtimes sets the times, and needs what Chmod needs. A zero time is left as it is.
func (v *FS) Chtimes(name string, accessed, modified time.Time) error {
	return v.alter("chtimes", name, follow, setTimes(accessed, modified))
}

// Lchtimes is Chtimes without following a final link.
func (v *FS) Lchtimes(name string, accessed, modified time.Time) error {
	return v.alter("lchtimes", name, noFollow, setTimes(accessed, modified))
}

func setTimes(accessed, modified time.Time) func(*call, *entry) error {
	return func(_ *call, e *entry) error { return e.store.Chtimes(e.name, accessed, modified) }
}

func (e *entry) writing() engine.Request {
	return e.request(e.op(policy.WriteFile, policy.WriteFolder))
}

func (v *FS) alter(op, name string, final finalLink, act func(*call, *entry) error) error {
	c := v.begin(name)
	if err := c.enter(name); err != nil {
		return c.end(op, name, err)
	}
	lock := c.layoutAt(name)
	lock.RLock()
	e, err := c.find(name, final)
	if err == nil && c.creating(&e) {
		c.noteAllowed(e.writing(), "the user is still creating it")
	} else if err == nil {
		err = c.permitOn(&e, e.writing())
	}
	if err == nil {
		err = act(&c, &e)
	}
	lock.RUnlock()
	return c.end(op, name, err)
}

// Chown succeeds if it would change nothing, and is refused otherwise. An id of
// -1 means no change.
func (v *FS) Chown(name string, uid, gid int) error {
	c := v.begin(name)
	e, err := c.find(name, follow)
	switch {
	case err != nil:
	case !e.exists:
		err = c.absent(&e, e.writing())
	case uid != -1 && uid != e.info.UID || gid != -1 && gid != e.info.GID:
		err = c.forbid(e.writing(), syscall.EPERM, "nobody may change an owner")
	}
	return c.end("chown", name, err)
}
