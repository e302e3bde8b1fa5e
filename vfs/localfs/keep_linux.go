package localfs

import (
	"errors"
	"io/fs"
	"os"

	"golang.org/x/sys/unix"

	"github.com/fencefs/fencefs/vfs/internal/driver"
)

var (
	_ driver.Sole      = (*file)(nil)
	_ driver.Contended = (*file)(nil)
	_ driver.Cloner    = (*disk)(nil)
)

func (f *file) Sole() bool {
	info, err := f.Stat()
	return err == nil && info.Links == 1 && !f.buffered && f.tryLease() == nil
}

func (f *file) Contended() bool { return !f.buffered && errors.Is(f.tryLease(), unix.EAGAIN) }

// tryLease asks for a read lease. The kernel answers EAGAIN while any process has the
// file open or mapped for writing, and EACCES to all but root and the file's owner.
func (f *file) tryLease() error {
	return f.control(func(fd int) error {
		_, err := unix.FcntlInt(uintptr(fd), unix.F_SETLEASE, unix.F_RDLCK)
		if err == nil {
			_, err = unix.FcntlInt(uintptr(fd), unix.F_SETLEASE, unix.F_UNLCK)
		}
		return err
	})
}

func (d *disk) Clone(source driver.File, name string, perm fs.FileMode) error {
	from, ok := source.(*file)
	if !ok || d.cannotClone.Load() {
		return unix.ENOTSUP
	}
	to, err := d.openBeneath(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, driver.UnixMode(perm))
	if err != nil {
		return err
	}
	if err = from.control(func(fd int) error { return unix.IoctlFileClone(to, fd) }); err == nil {
		err = unix.Fsync(to)
	}
	d.cannotClone.Store(errors.Is(err, unix.ENOTSUP))
	if err = errors.Join(err, unix.Close(to)); err != nil {
		_ = d.Unlink(name)
	}
	return driver.Errno(err)
}
