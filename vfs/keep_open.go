package vfs

import (
	"os"
	"slices"
	"syscall"

	"github.com/fencefs/fencefs/vfs/internal/driver"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

// watch arranges for a file that is open to be written to be kept at its first change.
func (c *call) watch(f *File, e *entry) error {
	if worth, err := c.worthKeeping(e); !worth {
		return err
	}
	row, changes := c.records.PlanEntry(e.path, false, "")
	if !c.entered || c.ledger.Commit(changes, ledger.Announced) != nil {
		return syscall.EIO
	}
	f.unkept.Store(row.ID)
	return nil
}

// KeepVersion keeps the file's old content now, if its storage keeps versions and
// this handle has not done so. Write and Truncate call it. Whoever writes through
// a [Descriptor] must.
func (f *File) KeepVersion() error { return f.fail("write", f.keepFirst()) }

func (f *File) keepFirst() error {
	if f.unkept.Load() == 0 {
		return nil
	}
	c := f.view.begin()
	defer c.leave()
	if err := c.enterLedger(); err != nil {
		return err
	}
	return c.keepOpen(f)
}

func (c *call) keepOpen(f *File) error {
	id := f.unkept.Load()
	if id == 0 {
		return nil
	}
	open, err := f.inner.Stat()
	if err != nil {
		return err
	}
	e, err := c.whereNow(id, open.ID)
	switch {
	case err != nil:
	case e.exists:
		err = c.keeping(func() error { return nil }, loss{&e, causeWrite, false})
		f.wrote.Store(&writtenFile{id, open.ID})
	case open.Links > 0 && open.ID.Inode != 0: // it lives on under a name that the catalog does not know
		err = syscall.ESTALE
	} // else it was kept when it was deleted or replaced
	if err == nil {
		f.unkept.Store(0)
	}
	return err
}

// whereNow finds an open file, which may have moved, even to where the user cannot see it.
func (c *call) whereNow(row int64, id driver.ID) (e entry, err error) {
	if p, recorded := c.records.Path(row); recorded && c.shut(p) && c.unshut(p) != nil {
		return entry{}, syscall.EIO
	}
	if p, recorded := c.records.Path(row); recorded {
		if e = c.place(p); e.store != nil {
			e.info, err = e.store.Lstat(e.name)
			e.exists = err == nil && e.info.ID == id
		}
	}
	if os.IsNotExist(err) {
		err = nil
	}
	return e, err
}

// writtenFile names a file that a handle has changed, in the catalog and in its storage.
type writtenFile struct {
	row int64
	id  driver.ID
}

// keepLast keeps what a closed handle wrote, if another user may still have the file
// open to write. Their session has had its version, and would destroy this unseen.
func (f *File) keepLast() error {
	wrote := f.wrote.Load()
	if wrote == nil {
		return nil
	}
	c := f.view.begin()
	defer c.leave()
	if e, _ := c.whereNow(wrote.row, wrote.id); e.exists && !beingWritten(&e) {
		return nil
	}
	if err := c.enterLedger(); err != nil {
		return err
	}
	e, err := c.whereNow(wrote.row, wrote.id)
	if !e.exists || !beingWritten(&e) {
		return err
	}
	h, err := c.historyOf(&e)
	if h == nil {
		return err
	}
	versions, err := c.versionsOf(h)
	user := c.view.session.user
	if h.Creator != "" && h.Creator != user || slices.ContainsFunc(versions, func(k kept) bool { return k.By != user }) {
		return c.keeping(func() error { return nil }, loss{&e, causeWrite, false})
	}
	return err
}

func beingWritten(e *entry) bool {
	file, _, err := e.store.Open(e.name, os.O_RDONLY, 0)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }()
	watched, ok := file.(driver.Contended)
	return ok && watched.Contended()
}

// truncate keeps no version if the file already has that size.
func (f *File) truncate(size int64, keep func() error) error {
	if f.unkept.Load() != 0 {
		if info, err := f.inner.Stat(); err != nil || info.Size != size {
			if err := firstOf(err, keep()); err != nil {
				return err
			}
		}
	}
	return f.inner.Truncate(size)
}
