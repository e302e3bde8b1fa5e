package vfs

import (
	"errors"
	"io/fs"
	"os"
	"syscall"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// Open opens a file to read it, or a folder to list it. The result is a [*File].
func (v *FS) Open(name string) (afero.File, error) { return v.OpenFile(name, os.O_RDONLY, 0) }

// Create makes a file, or empties the one that is there.
func (v *FS) Create(name string) (afero.File, error) {
	return v.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_TRUNC, 0o666)
}

// OpenFile is like [os.OpenFile]. A new file needs addFile and writeFolder on its
// folder; writing an old one needs writeFile. Without readFile, O_RDWR works only
// if it creates or truncates, and the file then cannot be read.
func (v *FS) OpenFile(name string, flag int, perm fs.FileMode) (afero.File, error) {
	c := v.begin(name)
	f, err := c.open(name, flag, perm)
	if err := c.end("open", name, err); err != nil {
		return nil, err
	}
	f.name = name
	return f, nil
}

const (
	accessModes = os.O_RDONLY | os.O_WRONLY | os.O_RDWR
	// passedFlags are all that a driver gets to see of the caller's flags.
	passedFlags = os.O_APPEND | os.O_SYNC | os.O_TRUNC
	exclusive   = os.O_CREATE | os.O_EXCL
)

func (c *call) open(name string, flag int, perm fs.FileMode) (*File, error) {
	p, err := c.view.absolute(name)
	switch {
	case err != nil:
		return nil, err
	case flag&accessModes == accessModes:
		return nil, syscall.EINVAL
	case !c.recorded(p):
	case flag&(os.O_WRONLY|os.O_RDWR|os.O_CREATE|os.O_TRUNC) == 0:
		var f *File
		err = c.steady(p, func() (err error) { f, err = c.openPath(p, flag, perm); return err }, func() { _, f = f.Close(), nil })
		return f, err
	default:
		if err := c.enterLedger(); err != nil {
			return nil, err
		}
	}
	return c.openPath(p, flag, perm)
}

func (c *call) openPath(p string, flag int, perm fs.FileMode) (*File, error) {
	if flag&^driver.NoFollow == os.O_RDONLY && !c.distrusts(p) && !c.shut(p) {
		if f := c.openPlainFile(p); f != nil {
			return f, nil
		}
	}
	final := finalLink(flag&driver.NoFollow == 0 && flag&exclusive != exclusive)
	// Someone else may create or delete the file between the look and the open.
	for tries := 8; ; tries-- {
		e, err := c.resolve(p, final)
		if err != nil {
			return nil, err
		}
		var f *File
		var lostRace error
		if flag&os.O_CREATE != 0 && (!e.exists || flag&os.O_EXCL != 0) {
			f, err = c.create(&e, flag, perm)
			lostRace = syscall.EEXIST
		} else {
			f, err = c.openExisting(&e, flag)
			lostRace = syscall.ENOENT
		}
		if tries == 0 || flag&exclusive != os.O_CREATE || !errors.Is(err, lostRace) {
			return f, err
		}
		c.events = nil
	}
}

// openPlainFile saves the look in the commonest case: the driver follows no link,
// so a regular file that opens is the one that was judged. Otherwise it returns nil.
func (c *call) openPlainFile(p string) *File {
	e, req := c.place(p), engine.Request{Op: policy.ReadFile, Path: p}
	if e.store == nil || !c.allows(req) {
		return nil
	}
	inner, info, err := e.store.Open(e.name, os.O_RDONLY, 0)
	if err != nil {
		return nil
	}
	if e.exists, e.info = true, info; e.isFolder() {
		_ = inner.Close()
		return nil
	}
	c.noteAllowed(req, "")
	return c.newFile(&e, inner, os.O_RDONLY, true)
}

func (c *call) openExisting(e *entry, flag int) (*File, error) {
	writes, mode := flag&(os.O_WRONLY|os.O_RDWR|os.O_TRUNC) != 0, flag&accessModes
	switch {
	case e.isFolder() && (writes || flag&os.O_CREATE != 0):
		return nil, syscall.EISDIR
	case e.isFolder():
		return c.openFolder(e)
	case e.info.IsLink():
		return nil, syscall.ELOOP
	case e.exists && flag&driver.OnlyFolder != 0:
		return nil, syscall.ENOTDIR
	}
	if writes {
		if err := c.permitOn(e, e.request(policy.WriteFile)); err != nil {
			return nil, err
		}
	}
	if mode == os.O_RDONLY || mode == os.O_RDWR && flag&os.O_TRUNC == 0 {
		if err := c.permitOn(e, e.request(policy.ReadFile)); err != nil {
			return nil, err
		}
	}
	if !e.info.Mode.IsRegular() {
		return nil, c.forbid(e.request(policy.ReadFile), syscall.EPERM, "devices, pipes and sockets in a storage cannot be opened")
	}
	return c.openJudged(e, flag, writes)
}

func (c *call) openJudged(e *entry, flag int, writes bool) (*File, error) {
	mayRead := c.allows(e.request(policy.ReadFile))
	byClaim := writes && !c.allows(e.request(policy.WriteFile))
	var scratch *claim
	if !mayRead {
		scratch = c.scratchClaim(e)
	}
	innerFlag := backingFlag(flag, mayRead || scratch != nil)
	// A claim holds for one file only, and a version must be kept first.
	emptyLater := byClaim || c.versioned(e.path)
	if emptyLater {
		innerFlag &^= os.O_TRUNC
	}
	inner, info, err := e.store.Open(e.name, innerFlag, 0)
	if err != nil {
		return nil, err
	}
	switch {
	case info.Mode.IsDir():
		err = syscall.EISDIR
	case (byClaim || scratch != nil) && (!info.ID.Is(e.info.ID) || c.scratchClaim(e) == nil): // it may just have been replaced
		err = c.refuse(e.request(policy.WriteFile), syscall.EACCES)
	case writes && info.Mode&setID != 0: // the kernel leaves these bits on when root writes
		err = inner.Chmod(info.Mode &^ setID)
	}
	e.info = info
	f := c.newFile(e, inner, flag, mayRead)
	if f.readsBy = scratch; err == nil && writes {
		err = c.watch(f, e)
	}
	if err == nil && emptyLater && flag&os.O_TRUNC != 0 {
		err = f.truncate(0, func() error { return c.keepOpen(f) })
	}
	if err != nil {
		_ = inner.Close()
		return nil, err
	}
	return f, nil
}

// backingFlag opens the backing file for no more than the handle may do.
func backingFlag(flag int, mayRead bool) int {
	switch mode := flag & accessModes; {
	case mode == os.O_RDONLY && flag&os.O_TRUNC == 0:
		return os.O_RDONLY
	case mode == os.O_WRONLY || !mayRead:
		return os.O_WRONLY | flag&passedFlags
	}
	return os.O_RDWR | flag&passedFlags
}

// Truncate changes the size of a file, which needs writeFile.
func (v *FS) Truncate(name string, size int64) error {
	c := v.begin(name)
	if size < 0 {
		return c.end("truncate", name, syscall.EINVAL)
	}
	f, err := c.open(name, os.O_WRONLY, 0)
	if err == nil {
		err = firstOf(f.truncate(size, func() error { return c.keepOpen(f) }), f.inner.Close())
	}
	return c.end("truncate", name, err)
}

func firstOf(err, later error) error {
	if err != nil {
		return err
	}
	return later
}
