package driver

import (
	"errors"
	"io/fs"
	"syscall"

	"github.com/spf13/afero"
)

// Errno strips an error down to an errno, and with that of every host path.
func Errno(err error) error {
	if err == nil {
		return nil
	}
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return errno
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return syscall.ENOENT
	case errors.Is(err, fs.ErrExist):
		return syscall.EEXIST
	case errors.Is(err, fs.ErrPermission):
		return syscall.EACCES
	case errors.Is(err, fs.ErrInvalid):
		return syscall.EINVAL
	case errors.Is(err, fs.ErrClosed), errors.Is(err, afero.ErrFileClosed):
		return syscall.EBADF
	case errors.Is(err, errors.ErrUnsupported), errors.Is(err, afero.ErrNoSymlink), errors.Is(err, afero.ErrNoReadlink):
		return syscall.ENOTSUP
	}
	return syscall.EIO
}
