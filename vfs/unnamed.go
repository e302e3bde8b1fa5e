package vfs

import (
	"io/fs"
	"os"
	"syscall"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// OpenUnnamed makes a file with no name in folder, as O_TMPFILE does. It needs
// what adding a file there needs. The file is gone once closed, unless
// [FS.Publish] names it, which O_EXCL rules out. Storages other than localfs on
// Linux give ENOTSUP.
func (v *FS) OpenUnnamed(folder string, flag int, perm fs.FileMode) (*File, error) {
	c := v.begin(folder)
	f, err := c.openUnnamed(folder, flag, perm)
	if err := c.end("open", folder, err); err != nil {
		return nil, err
	}
	f.name = folder
	return f, nil
}

func (c *call) openUnnamed(folder string, flag int, perm fs.FileMode) (*File, error) {
	above, err := c.findVisible(folder, follow)
	switch mode := flag & accessModes; {
	case err != nil:
		return nil, err
	case mode != os.O_WRONLY && mode != os.O_RDWR:
		return nil, syscall.EINVAL
	case !above.isFolder():
		return nil, syscall.ENOTDIR
	}
	e := c.place(above.path + "/(unnamed)")
	if err := c.permitNew(&e, e.request(policy.AddFile), perm); err != nil {
		return nil, err
	}
	store, ok := above.store.Driver.(driver.Unnamed)
	if !ok {
		return nil, syscall.ENOTSUP
	}
	mayRead := flag&os.O_RDWR != 0 && c.allows(e.readingOnceMade())
	inner, _, err := store.OpenUnnamed(above.name, backingFlag(flag&^os.O_TRUNC, mayRead), perm&settable)
	if err != nil {
		return nil, err
	}
	f := c.newFile(&e, inner, flag, mayRead)
	f.unnamed.Store(flag&os.O_EXCL == 0)
	return f, nil
}

// Publish gives a file from [FS.OpenUnnamed] its first name, which counts as
// adding it there. If the handle can read, that needs readFile there too.
func (v *FS) Publish(f *File, name string) error {
	c := v.begin(name)
	return c.end("link", name, c.publishFile(f, name))
}

func (c *call) publishFile(f *File, name string) error {
	if err := c.enter(name); err != nil {
		return err
	}
	lock := c.layoutAt(name)
	lock.Lock()
	defer lock.Unlock()
	e, err := c.find(name, noFollow)
	switch {
	case err != nil:
		return err
	case f.view.session != c.view.session || !f.unnamed.Load():
		return syscall.ENOENT
	}
	if err := c.permitNew(&e, e.request(policy.AddFile), 0); err != nil {
		return err
	}
	if reading := e.readingOnceMade(); f.mayRead && !c.allows(reading) {
		return c.refuse(reading, syscall.EACCES)
	}
	store, ok := e.store.Driver.(driver.Unnamed)
	if !ok {
		return syscall.EXDEV
	}
	if err := c.recordNew(&e, false, func() error { return store.Publish(f.inner, e.name) }); err != nil {
		return err
	}
	f.unnamed.Store(false)
	return nil
}
