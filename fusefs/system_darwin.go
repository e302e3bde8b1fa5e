package fusefs

import (
	"errors"
	"os"
	"strings"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"
	"github.com/moby/sys/mountinfo"
	"golang.org/x/sys/unix"
)

const renameNoReplace = unix.RENAME_EXCL

// Available returns nil if this process should be able to mount, and else what is missing.
func Available() error {
	if _, err := os.Stat("/Library/Filesystems/macfuse.fs"); err != nil {
		return errors.New("macFUSE is missing; install it")
	}
	return nil
}

func connect(b *bridge, dir string, opts Options, settings *fuse.MountOptions) (*fuse.Server, error) {
	if *opts.Owner != self() {
		return nil, errors.New("mounting for another account works on Linux only; run as that account")
	}
	if err := Available(); err != nil {
		return nil, err
	}
	if !strings.HasPrefix(settings.FsName, fsName) { // the type is macFUSE's, so the source must tell
		settings.FsName = fsName + ":" + settings.FsName
	}
	if opts.ReadOnly {
		settings.Options = append(settings.Options, "ro")
	}
	if opts.NoExec {
		settings.Options = append(settings.Options, "noexec")
	}
	return fuse.NewServer(b, dir, settings)
}

func awaitMount(kernel *fuse.Server, _ string) error { return kernel.WaitMount() }

func isOurs(m *mountinfo.Info) bool {
	return strings.Contains(m.FSType, "fuse") && strings.HasPrefix(m.Source, fsName)
}

func isDead(m *mountinfo.Info) bool {
	err := unix.Stat(m.Mountpoint, &unix.Stat_t{})
	return errors.Is(err, unix.ENXIO) || errors.Is(err, unix.ENOTCONN)
}

func detach(dir string) error {
	if err := unix.Unmount(dir, unix.MNT_FORCE); err != nil {
		return &os.PathError{Op: "unmount", Path: dir, Err: err}
	}
	return nil
}

func mayPass(*fuse.Server) bool { return false }

func registerBacking(*fuse.Server, int) (int32, syscall.Errno) { return 0, syscall.ENOTSUP }

func unregisterBacking(*fuse.Server, int32) {}

func appendTo(fd int, data []byte, offset int64) (int, error) { return unix.Pwrite(fd, data, offset) }

func allocate(int, uint32, int64, int64) error { return syscall.ENOTSUP }

func processOf(pid uint32) int { return int(pid) }
