package fusefs

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

const renameNoReplace = unix.RENAME_NOREPLACE

// mayPass offers the kernel no file at all: it says EBADF only to those who may offer one.
func mayPass(kernel *fuse.Server) bool {
	_, errno := registerBacking(kernel, -1)
	return errno == syscall.EBADF
}

func registerBacking(kernel *fuse.Server, fd int) (int32, syscall.Errno) {
	return kernel.RegisterBackingFd(&fuse.BackingMap{Fd: int32(fd)})
}

// unregisterBacking fails only when the connection has ended, which frees the file too.
func unregisterBacking(kernel *fuse.Server, id int32) { _ = kernel.UnregisterBackingFd(id) }

// appendTo writes at the true end, which other processes may have moved.
func appendTo(fd int, data []byte, offset int64) (int, error) {
	return unix.Pwritev2(fd, [][]byte{data}, offset, unix.RWF_APPEND)
}

func allocate(fd int, mode uint32, offset, length int64) error {
	return unix.Fallocate(fd, mode, offset, length)
}

// processOf returns the process of a thread, which is what the kernel names in a request.
func processOf(thread uint32) int {
	process := int(thread)
	status, _ := os.ReadFile("/proc/" + strconv.Itoa(process) + "/status")
	if _, rest, found := strings.Cut(string(status), "\nTgid:"); found {
		_, _ = fmt.Sscan(rest, &process)
	}
	return process
}
