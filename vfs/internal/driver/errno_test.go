package driver

import (
	"errors"
	"fmt"
	"io/fs"
	"syscall"
	"testing"

	"github.com/spf13/afero"
)

func TestErrnoStripsEveryError(t *testing.T) {
	for cause, want := range map[error]syscall.Errno{
		syscall.ENOSPC: syscall.ENOSPC, fs.ErrNotExist: syscall.ENOENT, fs.ErrExist: syscall.EEXIST,
		fs.ErrPermission: syscall.EACCES, fs.ErrInvalid: syscall.EINVAL, afero.ErrFileClosed: syscall.EBADF,
		afero.ErrNoSymlink: syscall.ENOTSUP, errors.New("no route to /host/path"): syscall.EIO,
	} {
		wrapped := fmt.Errorf("storage: %w", &fs.PathError{Op: "open", Path: "/host/path", Err: cause})
		if got := Errno(wrapped); got != want { //nolint:errorlint // it has to be bare
			t.Errorf("%v became %#v, want %v", wrapped, got, want)
		}
	}
}
