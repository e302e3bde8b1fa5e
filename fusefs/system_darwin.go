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

func connect(b *bridge, dir string, opts Options, settings *fuse.MountOptions) (*connection, error) {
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
	server, err := fuse.NewServer(b, dir, settings)
	return &connection{server}, err
}

type connection struct{ server *fuse.Server }

func (c *connection) serve() { c.server.Serve() }

func (c *connection) await(string) error { return c.server.WaitMount() }

func (c *connection) expire(node uint64) { _ = c.server.InodeNotify(node, -1, 0) }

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

func (*connection) mayPass() bool { return false }

func (*connection) registerBacking(int) (int32, syscall.Errno) { return 0, syscall.ENOTSUP }

func (*connection) unregisterBacking(int32) {}

func fineTimestamps() bool { return false }

func appendTo(fd int, data []byte, offset int64) (int, error) { return unix.Pwrite(fd, data, offset) }

func allocate(int, uint32, int64, int64) error { return syscall.ENOTSUP }

func processOf(pid uint32) int { return int(pid) }
