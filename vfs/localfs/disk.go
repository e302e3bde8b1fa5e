//go:build linux || darwin

package localfs

import (
	"errors"
	"io/fs"
	"time"

	"golang.org/x/sys/unix"

	"github.com/fencefs/fencefs/vfs/internal/driver"
)

var _ interface {
	driver.Driver
	driver.Sized
	driver.Exact
} = (*disk)(nil)

func (d *disk) Lstat(name string) (info driver.Info, err error) {
	err = d.inFolder(name, func(folder int, base string) error {
		info, err = statAt(folder, base)
		return err
	})
	return info, err
}

// Open asks for O_NONBLOCK so that a named pipe cannot hold it up. A lease then
// gives EAGAIN, so it waits about a second: keeping a version takes one for a moment.
func (d *disk) Open(name string, flag int, perm fs.FileMode) (driver.File, driver.Info, error) {
	fd, err := d.openBeneath(name, flag|unix.O_NONBLOCK|unix.O_NOCTTY, driver.UnixMode(perm))
	for wait := time.Millisecond; errors.Is(err, unix.EAGAIN) && wait < time.Second; wait *= 2 {
		time.Sleep(wait)
		fd, err = d.openBeneath(name, flag|unix.O_NONBLOCK|unix.O_NOCTTY, driver.UnixMode(perm))
	}
	if errors.Is(err, unix.ENXIO) { // a socket, or a pipe with no reader
		err = unix.EPERM
	}
	if err != nil {
		return nil, driver.Info{}, err
	}
	return d.adopt(fd, flag)
}

func (d *disk) Mkdir(name string, perm fs.FileMode) error {
	return d.inFolder(name, func(folder int, base string) error { return unix.Mkdirat(folder, base, driver.UnixMode(perm)) })
}

func (d *disk) Unlink(name string) error {
	return d.inFolder(name, func(folder int, base string) error { return unix.Unlinkat(folder, base, 0) })
}

func (d *disk) Rmdir(name string) error {
	return d.inFolder(name, func(folder int, base string) error { return unix.Unlinkat(folder, base, unix.AT_REMOVEDIR) })
}

func (d *disk) Rename(from, to string, replace bool) error {
	if replace {
		return d.inFolders(from, to, unix.Renameat)
	}
	err := d.inFolders(from, to, renameNoReplace)
	if errors.Is(err, unix.EINVAL) || errors.Is(err, unix.ENOSYS) || errors.Is(err, unix.ENOTSUP) {
		return d.inFolders(from, to, reserveAndRename)
	}
	return err
}

// reserveAndRename is for disks with no atomic rename that refuses to replace,
// such as NFS. It wins the name with an exclusive create, then replaces its own entry.
func reserveAndRename(fromFolder int, from string, toFolder int, to string) error {
	source, err := statAt(fromFolder, from)
	if err != nil {
		return err
	}
	kind := 0
	if source.Mode.IsDir() {
		kind, err = unix.AT_REMOVEDIR, unix.Mkdirat(toFolder, to, 0)
	} else {
		var fd int
		if fd, err = unix.Openat(toFolder, to, unix.O_WRONLY|unix.O_CREAT|unix.O_EXCL|unix.O_CLOEXEC, 0); err == nil {
			closeQuietly(fd)
		}
	}
	if err != nil {
		return err
	}
	if err = unix.Renameat(fromFolder, from, toFolder, to); err != nil {
		_ = unix.Unlinkat(toFolder, to, kind)
	}
	return err
}

func (d *disk) Symlink(target, name string) error {
	return d.inFolder(name, func(folder int, base string) error { return unix.Symlinkat(target, folder, base) })
}

func (d *disk) Readlink(name string) (target string, err error) {
	err = d.inFolder(name, func(folder int, base string) error {
		var buffer [4096]byte
		n, err := unix.Readlinkat(folder, base, buffer[:])
		target = string(buffer[:max(n, 0)])
		return err
	})
	return target, err
}

func (d *disk) Link(from, to string) error {
	return d.inFolders(from, to, func(fromFolder int, from string, toFolder int, to string) error {
		return unix.Linkat(fromFolder, from, toFolder, to, 0)
	})
}

func (d *disk) Chmod(name string, mode fs.FileMode) error {
	return d.inFolder(name, func(folder int, base string) error { return chmodNoFollow(folder, base, driver.UnixMode(mode)) })
}

func (d *disk) Chtimes(name string, accessed, modified time.Time) error {
	times, err := timespecs(accessed, modified)
	if err != nil {
		return err
	}
	return d.inFolder(name, func(folder int, base string) error {
		return unix.UtimesNanoAt(folder, base, times, unix.AT_SYMLINK_NOFOLLOW)
	})
}

func (d *disk) Usage() (driver.Usage, error) {
	var st unix.Statfs_t
	err := d.inFolder(".", func(folder int, _ string) error { return unix.Fstatfs(folder, &st) })
	block := uint64(st.Bsize)
	return driver.Usage{Bytes: st.Blocks * block, FreeBytes: st.Bavail * block, Entries: st.Files, FreeEntries: st.Ffree}, err
}
