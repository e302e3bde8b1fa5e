//go:build unix

package driver

import (
	"io/fs"
	"os"
	"syscall"
)

// Open flags that package os has no name for.
const (
	NoFollow   = syscall.O_NOFOLLOW
	OnlyFolder = syscall.O_DIRECTORY
)

func addSystemFacts(info *Info, fi fs.FileInfo) {
	info.UID, info.GID = os.Getuid(), os.Getgid()
	if st, ok := fi.Sys().(*syscall.Stat_t); ok {
		//nolint:unconvert // the types differ between systems
		info.ID.Device, info.ID.Inode, info.Links = uint64(st.Dev), uint64(st.Ino), uint64(st.Nlink)
		info.UID, info.GID = int(st.Uid), int(st.Gid)
	}
}

func unambiguous(string) bool { return true }
