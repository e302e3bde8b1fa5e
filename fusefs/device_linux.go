package fusefs

import (
	"encoding/binary"
	"errors"
	"os"
	"syscall"
	"unsafe"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

// connection is the open FUSE device of one mount.
type connection struct {
	loop
	// file closes the device, once no call below is using it.
	file *os.File
}

func newConnection(fd int, b *bridge, settings *fuse.MountOptions) (*connection, error) {
	c := &connection{file: os.NewFile(uintptr(fd), device)}
	c.fd, c.log, c.protocol = fd, b.log, fuse.NewProtocolServer(b, settings)
	c.ended = b.OnUnmount
	// Only now, so that package os has not handed the device to its poller.
	err := unix.SetNonblock(fd, true)
	if err == nil {
		err = c.greet()
	}
	if err != nil {
		return nil, errors.Join(err, c.file.Close())
	}
	return c, nil
}

// serve returns when the kernel has ended the connection.
func (c *connection) serve() {
	c.run()
	_ = c.file.Close() // nothing is buffered in it
}

func (c *connection) use(act func(fd uintptr)) {
	if raw, err := c.file.SyscallConn(); err == nil {
		_ = raw.Control(act) // it fails only when the mount has ended
	}
}

// expire makes the kernel ask for a node's attributes again. It takes no lock
// there that a request could hold, and fails only if the node is forgotten.
func (c *connection) expire(node uint64) {
	const invalidateInode, attributesOnly = 2, ^uint64(0)
	var notice [40]byte
	binary.NativeEndian.PutUint32(notice[0:], uint32(len(notice)))
	binary.NativeEndian.PutUint32(notice[4:], invalidateInode)
	binary.NativeEndian.PutUint64(notice[16:], node)
	binary.NativeEndian.PutUint64(notice[24:], attributesOnly)
	c.use(func(fd uintptr) { _, _ = unix.Write(int(fd), notice[:]) })
}

// The ioctls FUSE_DEV_IOC_BACKING_OPEN and FUSE_DEV_IOC_BACKING_CLOSE.
const (
	openBacking  = 0x4010e501
	closeBacking = 0x4004e502
)

// mayPass offers the kernel no file at all: it says EBADF only to those who may offer one.
func (c *connection) mayPass() bool {
	_, errno := c.registerBacking(-1)
	return errno == syscall.EBADF
}

func (c *connection) registerBacking(backing int) (id int32, errno syscall.Errno) {
	errno = syscall.ENODEV
	c.use(func(fd uintptr) {
		var result uintptr
		result, _, errno = unix.Syscall(unix.SYS_IOCTL, fd, openBacking, uintptr(unsafe.Pointer(&fuse.BackingMap{Fd: int32(backing)})))
		id = int32(result)
	})
	return id, errno
}

// unregisterBacking fails only when the connection has ended, which frees the file too.
func (c *connection) unregisterBacking(id int32) {
	c.use(func(fd uintptr) { _ = unix.IoctlSetPointerInt(int(fd), closeBacking, int(id)) })
}
