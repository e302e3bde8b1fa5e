package localfs

import (
	"time"

	"golang.org/x/sys/unix"
)

const (
	searchOnly = unix.O_RDONLY
	omitTime   = -2 // UTIME_OMIT
)

func openInOneCall(int, string, int, uint32) (int, error) { return -1, unix.ENOSYS }

func resolvesInOneCall(int) bool { return false }

func traitsOf(int) traits { return traits{} }

func renameNoReplace(fromFolder int, from string, toFolder int, to string) error {
	return unix.RenameatxNp(fromFolder, from, toFolder, to, unix.RENAME_EXCL)
}

func chmodNoFollow(folder int, name string, mode uint32) error {
	return unix.Fchmodat(folder, name, mode, unix.AT_SYMLINK_NOFOLLOW)
}

func chtimesOpen(fd int, accessed, modified time.Time) error {
	info, err := statOpen(fd)
	if err != nil {
		return err
	}
	if accessed.IsZero() {
		accessed = info.Accessed
	}
	if modified.IsZero() {
		modified = info.Modified
	}
	return unix.Futimes(fd, []unix.Timeval{unix.NsecToTimeval(accessed.UnixNano()), unix.NsecToTimeval(modified.UnixNano())})
}
