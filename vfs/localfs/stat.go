//go:build linux || darwin

package localfs

import (
	"io/fs"
	"time"

	"golang.org/x/sys/unix"

	"github.com/fencefs/fencefs/vfs/internal/driver"
)

func statAt(folder int, name string) (driver.Info, error) {
	var st unix.Stat_t
	if err := unix.Fstatat(folder, name, &st, unix.AT_SYMLINK_NOFOLLOW); err != nil {
		return driver.Info{}, err
	}
	return infoOf(&st), nil
}

func statOpen(fd int) (driver.Info, error) {
	var st unix.Stat_t
	if err := again(func() error { return unix.Fstat(fd, &st) }); err != nil {
		return driver.Info{}, err
	}
	return infoOf(&st), nil
}

//nolint:unconvert // the types differ between systems
func infoOf(st *unix.Stat_t) driver.Info {
	return driver.Info{
		ID:   driver.ID{Device: uint64(st.Dev), Inode: st.Ino},
		Mode: goMode(uint32(st.Mode)), Size: st.Size, Blocks: st.Blocks, Links: uint64(st.Nlink),
		UID: int(st.Uid), GID: int(st.Gid),
		Modified: time.Unix(st.Mtim.Unix()), Accessed: time.Unix(st.Atim.Unix()), Changed: time.Unix(st.Ctim.Unix()),
	}
}

func goMode(bits uint32) fs.FileMode {
	mode := driver.GoMode(bits)
	switch bits & unix.S_IFMT {
	case unix.S_IFREG:
		return mode
	case unix.S_IFDIR:
		return mode | fs.ModeDir
	case unix.S_IFLNK:
		return mode | fs.ModeSymlink
	case unix.S_IFIFO:
		return mode | fs.ModeNamedPipe
	case unix.S_IFSOCK:
		return mode | fs.ModeSocket
	case unix.S_IFCHR:
		return mode | fs.ModeDevice | fs.ModeCharDevice
	}
	return mode | fs.ModeDevice
}

func timespecs(accessed, modified time.Time) ([]unix.Timespec, error) {
	times := []unix.Timespec{{Nsec: omitTime}, {Nsec: omitTime}}
	for i, t := range []time.Time{accessed, modified} {
		if t.IsZero() {
			continue
		}
		var err error
		if times[i], err = unix.TimeToTimespec(t); err != nil {
			return nil, err
		}
	}
	return times, nil
}
