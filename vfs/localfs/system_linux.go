package localfs

import (
	"errors"
	"io/fs"
	"strconv"
	"time"

	"golang.org/x/sys/unix"

	"github.com/fencefs/fencefs/vfs/internal/driver"
)

const (
	searchOnly = unix.O_PATH
	omitTime   = unix.UTIME_OMIT
)

func openInOneCall(root int, name string, flag int, perm uint32) (int, error) {
	how := unix.OpenHow{Flags: uint64(flag), Resolve: unix.RESOLVE_BENEATH | unix.RESOLVE_NO_SYMLINKS}
	if flag&unix.O_PATH == 0 {
		how.Flags |= unix.O_LARGEFILE
	}
	if flag&unix.O_CREAT != 0 {
		how.Mode = uint64(perm)
	}
	return unix.Openat2(root, name, &how)
}

// resolvesInOneCall is false before Linux 5.6, and under some seccomp filters.
func resolvesInOneCall(root int) bool {
	fd, err := openInOneCall(root, ".", searchOnly|unix.O_CLOEXEC, 0)
	if err == nil {
		closeQuietly(fd)
	}
	return err == nil
}

func traitsOf(root int) traits {
	const caseFolding = 0x40000000 // FS_CASEFOLD_FL
	var st unix.Statfs_t
	info, err := statOpen(root)
	if err != nil || unix.Fstatfs(root, &st) != nil {
		return traits{}
	}
	switch uint32(st.Type) {
	case unix.EXT4_SUPER_MAGIC, unix.XFS_SUPER_MAGIC, unix.BTRFS_SUPER_MAGIC,
		unix.TMPFS_MAGIC, unix.OVERLAYFS_SUPER_MAGIC:
	default:
		return traits{}
	}
	fd, err := openStep(root, ".", unix.O_RDONLY|unix.O_CLOEXEC, 0)
	if err != nil {
		return traits{device: info.ID.Device}
	}
	defer closeQuietly(fd)
	flags, _ := unix.IoctlGetUint32(fd, unix.FS_IOC_GETFLAGS) // a disk without flags has no such flag
	return traits{exactNames: flags&caseFolding == 0, device: info.ID.Device}
}

func renameNoReplace(fromFolder int, from string, toFolder int, to string) error {
	return unix.Renameat2(fromFolder, from, toFolder, to, unix.RENAME_NOREPLACE)
}

// procPath names an open file for the calls that take no descriptor.
func procPath(fd int) string { return "/proc/self/fd/" + strconv.Itoa(fd) }

func chmodNoFollow(folder int, name string, mode uint32) error {
	err := unix.Fchmodat(folder, name, mode, unix.AT_SYMLINK_NOFOLLOW)
	if !errors.Is(err, unix.EOPNOTSUPP) && !errors.Is(err, unix.EPERM) {
		return err
	}
	// It is a link, or fchmodat2 is missing (before Linux 6.6) or filtered.
	fd, err := openStep(folder, name, unix.O_PATH|unix.O_NOFOLLOW|unix.O_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer closeQuietly(fd)
	switch info, err := statOpen(fd); {
	case err != nil:
		return err
	case info.IsLink():
		return unix.ELOOP
	}
	return unix.Chmod(procPath(fd), mode)
}

func chtimesOpen(fd int, accessed, modified time.Time) error {
	times, err := timespecs(accessed, modified)
	if err != nil {
		return err
	}
	return unix.UtimesNano(procPath(fd), times)
}

var _ driver.Unnamed = (*disk)(nil)

func (d *disk) OpenUnnamed(folder string, flag int, perm fs.FileMode) (driver.File, driver.Info, error) {
	var fd int
	err := d.inFolder(folder+"/.", func(folder int, base string) (err error) {
		fd, err = unix.Openat(folder, base, flag|unix.O_TMPFILE|unix.O_CLOEXEC, driver.UnixMode(perm))
		return err
	})
	if err != nil {
		return nil, driver.Info{}, err
	}
	return d.adopt(fd, flag)
}

func (d *disk) Publish(unnamed driver.File, name string) error {
	f, ok := unnamed.(*file)
	if !ok {
		return unix.EXDEV
	}
	return f.control(func(fd int) error {
		return d.inFolder(name, func(folder int, base string) error {
			return unix.Linkat(unix.AT_FDCWD, procPath(fd), folder, base, unix.AT_SYMLINK_FOLLOW)
		})
	})
}
