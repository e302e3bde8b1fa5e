package fusefs

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"
	"github.com/moby/sys/mountinfo"
	"golang.org/x/sys/unix"
)

const device = "/dev/fuse"

// Available returns nil if this process should be able to mount, and else what is missing.
func Available() error {
	switch err := unix.Access(device, unix.R_OK|unix.W_OK); {
	case errors.Is(err, unix.ENOENT):
		return errors.New("there is no " + device + "; load the fuse module, or give the container that device")
	case err != nil:
		return fmt.Errorf("cannot use %s: %w; run as root, or let this account read and write it", device, err)
	case mayMount():
		return nil
	}
	_, err := fusermount()
	return err
}

func mayMount() bool {
	header := unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}
	var sets [2]unix.CapUserData
	return unix.Capget(&header, &sets[0]) == nil && sets[0].Effective&(1<<unix.CAP_SYS_ADMIN) != 0
}

func fusermount() (string, error) {
	for _, name := range []string{"fusermount3", "/bin/fusermount3", "fusermount", "/bin/fusermount"} {
		if path, err := exec.LookPath(name); err == nil {
			return path, nil
		}
	}
	return "", errors.New("fusermount3 is missing; install the fuse3 package, or run as root")
}

func connect(b *bridge, dir string, opts Options, settings *fuse.MountOptions) (*connection, error) {
	if err := Available(); err != nil {
		return nil, err
	}
	// With the first, an open that truncates is judged as one. With the second, the
	// kernel does not ask before each write whether it must clear set-id bits.
	settings.ExtraCapabilities = fuse.CAP_ATOMIC_O_TRUNC | fuse.CAP_HANDLE_KILLPRIV_V2
	settings.DisabledCapabilities = fuse.CAP_ALLOW_IDMAP
	mount := mountThroughHelper
	if mayMount() {
		mount = mountDirectly
	}
	fd, err := mount(dir, opts)
	if err != nil {
		return nil, err
	}
	c, err := newConnection(fd, b, settings)
	if err != nil {
		return nil, errors.Join(err, detach(dir))
	}
	return c, nil
}

func mountDirectly(dir string, opts Options) (int, error) {
	flags := uintptr(unix.MS_NOSUID | unix.MS_NODEV)
	if opts.ReadOnly {
		flags |= unix.MS_RDONLY
	}
	if opts.NoExec {
		flags |= unix.MS_NOEXEC
	}
	fd, err := unix.Open(device, unix.O_RDWR|unix.O_CLOEXEC, 0)
	if err != nil {
		return -1, fmt.Errorf("%s: %w", device, err)
	}
	// Without allow_other the kernel admits only this account, and not even root.
	data := fmt.Sprintf("fd=%d,rootmode=%o,user_id=%d,group_id=%d,max_read=%d", fd, unix.S_IFDIR, opts.Owner.UID, opts.Owner.GID, maxWrite)
	if err := unix.Mount(opts.Source, dir, "fuse."+fsName, flags, data); err != nil {
		_ = unix.Close(fd)
		return -1, err
	}
	return fd, nil
}

// mountThroughHelper has fusermount3 mount, and send the open device back over a socket.
func mountThroughHelper(dir string, opts Options) (int, error) {
	if *opts.Owner != self() {
		return -1, errors.New("mounting for another account takes CAP_SYS_ADMIN; grant it, or run as that account")
	}
	tool, err := fusermount()
	if err != nil {
		return -1, err
	}
	options := fmt.Sprintf("subtype=%s,max_read=%d,fsname=%s", fsName, maxWrite, strings.NewReplacer(`\`, `\\`, ",", `\,`).Replace(opts.Source))
	if opts.ReadOnly {
		options += ",ro"
	}
	if opts.NoExec {
		options += ",noexec"
	}
	sockets, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return -1, err
	}
	theirs := os.NewFile(uintptr(sockets[1]), "socket")
	defer func() { _, _ = unix.Close(sockets[0]), theirs.Close() }()
	helper := exec.Command(tool, "-o", options, "--", dir)
	helper.Env, helper.ExtraFiles = []string{"_FUSE_COMMFD=3"}, []*os.File{theirs}
	if said, err := helper.CombinedOutput(); err != nil {
		return -1, fmt.Errorf("fusermount3 says %q", strings.TrimSpace(string(said)))
	}
	return receiveDescriptor(sockets[0])
}

func receiveDescriptor(socket int) (int, error) {
	control := make([]byte, unix.CmsgSpace(4))
	_, n, _, _, err := unix.Recvmsg(socket, make([]byte, 1), control, unix.MSG_CMSG_CLOEXEC|unix.MSG_DONTWAIT)
	if messages, _ := unix.ParseSocketControlMessage(control[:max(n, 0)]); err == nil && len(messages) == 1 {
		if fds, _ := unix.ParseUnixRights(&messages[0]); len(fds) == 1 {
			return fds[0], nil
		}
	}
	return -1, errors.Join(errors.New("fusermount3 did not hand over the device"), err)
}

// await has the kernel learn that the mount does not poll. Otherwise a Go program
// that opens a file on its own mount can deadlock in the runtime's poller. go-fuse
// serves this name for that purpose. A mount for another account needs none of it.
func (c *connection) await(dir string) error {
	if fd, err := unix.Open(filepath.Join(dir, ".go-fuse-epoll-hack"), unix.O_RDONLY|unix.O_CLOEXEC, 0); err == nil {
		_, _ = unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, 0)
		_ = unix.Close(fd)
	}
	return nil
}

func isOurs(m *mountinfo.Info) bool { return m.FSType == "fuse."+fsName }

// isDead asks as the mount's owner, since the kernel tells nobody else.
func isDead(m *mountinfo.Info) bool {
	owner := self()
	for option := range strings.SplitSeq(m.VFSOptions, ",") {
		_, _ = fmt.Sscanf(option, "user_id=%d", &owner.UID)
		_, _ = fmt.Sscanf(option, "group_id=%d", &owner.GID)
	}
	if owner == self() {
		return errors.Is(unix.Statfs(m.Mountpoint, &unix.Statfs_t{}), unix.ENOTCONN)
	}
	// The child changes account, then folder, and then fails to run "/".
	_, err := syscall.ForkExec("/", nil, &syscall.ProcAttr{
		Dir: m.Mountpoint,
		Sys: &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: owner.UID, Gid: owner.GID, NoSetGroups: true}},
	})
	return errors.Is(err, unix.ENOTCONN)
}

func detach(dir string) error {
	if mayMount() {
		if err := unix.Unmount(dir, unix.MNT_DETACH|unix.UMOUNT_NOFOLLOW); err != nil {
			return &os.PathError{Op: "unmount", Path: dir, Err: err}
		}
		return nil
	}
	tool, err := fusermount()
	if err != nil {
		return err
	}
	if said, err := exec.Command(tool, "-u", "-z", "--", dir).CombinedOutput(); err != nil {
		return fmt.Errorf("cannot unmount %q: %q; run as the account that mounted it, or as root", dir, strings.TrimSpace(string(said)))
	}
	return nil
}
