package fusefs

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/sys/unix"
)

const renameNoReplace = unix.RENAME_NOREPLACE

// fineTimestamps reports whether local disks give a file a new time at the first
// change after someone has looked at it, as they do from Linux 6.13.
var fineTimestamps = sync.OnceValue(func() bool {
	var system unix.Utsname
	var major, minor int
	if unix.Uname(&system) == nil {
		_, _ = fmt.Sscanf(unix.ByteSliceToString(system.Release[:]), "%d.%d", &major, &minor)
	}
	return major > 6 || major == 6 && minor >= 13
})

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
