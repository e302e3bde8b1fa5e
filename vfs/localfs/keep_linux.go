package localfs

import (
	"errors"
	"io/fs"
	"os"

	"golang.org/x/sys/unix"

	"github.com/fencefs/fencefs/vfs/internal/driver"
)

var (
	_ driver.Sole   = (*file)(nil)
	_ driver.Cloner = (*disk)(nil)
)

// Sole asks for a read lease, which the kernel refuses while any process has the
// file open or mapped for writing, and to all but root and the file's owner.
func (f *file) Sole() bool {
	info, err := f.Stat()
	return err == nil && info.Links == 1 && !f.buffered && f.control(func(fd int) error {
		_, err := unix.FcntlInt(uintptr(fd), unix.F_SETLEASE, unix.F_RDLCK)
		if err == nil {
			_, err = unix.FcntlInt(uintptr(fd), unix.F_SETLEASE, unix.F_UNLCK)
		}
		return err
	}) == nil
}

func (d *disk) Clone(source driver.File, name string, perm fs.FileMode) error {
	from, ok := source.(*file)
	if !ok || d.cannotClone.Load() {
		return unix.ENOTSUP
	}
	to, err := d.openBeneath(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, unixMode(perm))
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
