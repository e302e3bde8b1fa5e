package vfs

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"slices"
	"syscall"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/driver"
)

const (
	setID = fs.ModeSetuid | fs.ModeSetgid
	// settable are the mode bits that a user may choose.
	settable = fs.ModePerm | fs.ModeSticky
)

// permitArrival is permit for a request that puts a new entry at e.
func (c *call) permitArrival(e *entry, req engine.Request) error {
	if e.hidden {
		return c.refuse(req, syscall.EACCES)
	}
	if err := c.permit(req); err != nil || e.exists || errors.Is(e.err, syscall.ENOENT) {
		return err
	}
	return e.err
}

// permitNew is permitArrival where nothing may be replaced. That a visible entry
// exists is no secret, and mkdir -p relies on hearing it first.
func (c *call) permitNew(e *entry, req engine.Request, perm fs.FileMode) error {
	switch {
	case e.exists:
		return syscall.EEXIST
	case perm&setID != 0:
		return c.refuseSetID(req)
	}
	return c.permitArrival(e, req)
}

func (c *call) refuseSetID(req engine.Request) error {
	return c.forbid(req, syscall.EPERM, "nobody may set the set-user-id or set-group-id bit")
}

// readingOnceMade asks to read the file at e, which is the user's if it is new.
func (e *entry) readingOnceMade() engine.Request {
	return engine.Request{Op: policy.ReadFile, Path: e.path, Created: !e.exists}
}

func (c *call) create(e *entry, flag int, perm fs.FileMode) (*File, error) {
	if err := c.permitNew(e, e.request(policy.AddFile), perm); err != nil {
		return nil, err
	}
	scratch := c.view.scratch.match(e.path)
	mayRead := c.allows(e.readingOnceMade())
	innerFlag := backingFlag(flag|os.O_TRUNC, mayRead || scratch) &^ os.O_TRUNC
	e.store.layout.RLock()
	defer e.store.layout.RUnlock()
	var inner driver.File
	var info driver.Info
	if err := c.recordNew(e, false, func() (err error) {
		inner, info, err = e.store.Open(e.name, innerFlag|exclusive, perm&settable)
		return err
	}); err != nil {
		return nil, err
	}
	e.exists, e.info = true, info
	f := c.newFile(e, inner, flag, mayRead)
	f.created = true
	if scratch {
		f.readsBy = c.claimScratch(e, scratchFile, "")
	}
	if f.readsBy == nil && !c.allows(e.request(policy.WriteFile)) {
		f.creates = c.claimNew(e)
	}
	return f, nil
}

// Mkdir makes a folder, which needs addFolder and writeFolder on the one above.
func (v *FS) Mkdir(name string, perm fs.FileMode) error {
	c := v.begin(name)
	e, err := c.findToChange(name, noFollow)
	if err == nil {
		err = c.permitNew(&e, e.request(policy.AddFolder), perm)
	}
	if err == nil {
		err = c.mkdir(&e, perm)
	}
	return c.end("mkdir", name, err)
}

func (c *call) mkdir(e *entry, perm fs.FileMode) error {
	e.store.layout.RLock()
	defer e.store.layout.RUnlock()
	return c.recordNew(e, true, func() error { return e.store.Mkdir(e.name, perm&settable) })
}

// MkdirAll makes a folder and those above it that are missing. If one of them
// is refused, it makes none.
func (v *FS) MkdirAll(name string, perm fs.FileMode) error {
	c := v.begin(name)
	e, err := c.findToChange(name, follow)
	var missing []entry
	if err == nil {
		missing, err = c.planFolders(e, perm)
	}
	if err == nil {
		err = c.makeFolders(missing, perm)
	}
	return c.end("mkdir", name, err)
}

// planFolders returns the folders to make for e to be one, from the top down.
func (c *call) planFolders(e entry, perm fs.FileMode) ([]entry, error) {
	var missing []entry
	for ; !e.exists; e = c.look(path.Dir(e.path)) {
		if e.path == c.view.root { // a view makes nothing at or above its root
			return nil, syscall.ENOENT
		}
		missing = append(missing, e)
	}
	if !e.isFolder() {
		return nil, syscall.ENOTDIR
	}
	slices.Reverse(missing)
	for i := range missing {
		if err := c.permitNew(&missing[i], missing[i].request(policy.AddFolder), perm); err != nil {
			return nil, err
		}
	}
	return missing, nil
}

func (c *call) makeFolders(missing []entry, perm fs.FileMode) error {
	for i := range missing {
		err := c.mkdir(&missing[i], perm)
		if errors.Is(err, syscall.EEXIST) && c.look(missing[i].path).info.Mode.IsDir() {
			continue // someone else was quicker
		}
		if err != nil {
			return err
		}
	}
	return nil
}
