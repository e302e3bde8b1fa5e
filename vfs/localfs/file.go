//go:build linux || darwin

package localfs

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"github.com/fencefs/fencefs/vfs/internal/driver"
)

type file struct {
	os       *os.File
	fd       int
	buffered bool
	listed   bool
}

var _ driver.Native = (*file)(nil)

// adopt takes over a descriptor, and closes it unless it is a file or folder.
func (d *disk) adopt(fd, flag int) (driver.File, driver.Info, error) {
	info, err := statOpen(fd)
	if err == nil && !info.Mode.IsRegular() && !info.Mode.IsDir() {
		err = unix.EPERM
	}
	if err == nil { // without O_NONBLOCK, package os keeps the file out of its poller
		_, err = unix.FcntlInt(uintptr(fd), unix.F_SETFL, flag&unix.O_APPEND)
	}
	if err != nil {
		closeQuietly(fd)
		return nil, driver.Info{}, err
	}
	return &file{os: os.NewFile(uintptr(fd), ""), fd: fd, buffered: info.ID.Device != d.traits.device}, info, nil
}

func (f *file) Descriptor() int { return f.fd }

func (f *file) Buffered() bool { return f.buffered }

// control keeps the descriptor open while act uses it.
func (f *file) control(act func(fd int) error) error {
	conn, err := f.os.SyscallConn()
	if err != nil {
		return unix.EBADF
	}
	if conn.Control(func(fd uintptr) { err = again(func() error { return act(int(fd)) }) }) != nil {
		return unix.EBADF
	}
	return err
}

func (f *file) ReadAt(p []byte, offset int64) (int, error) {
	n, err := f.os.ReadAt(p, offset)
	if errors.Is(err, io.EOF) {
		return n, io.EOF
	}
	return n, driver.Errno(err)
}

func (f *file) WriteAt(p []byte, offset int64) (int, error) {
	n, err := f.os.WriteAt(p, offset)
	return n, driver.Errno(err)
}

func (f *file) Append(p []byte) (int, int64, error) {
	n, err := f.os.Write(p)
	end, seekErr := f.os.Seek(0, io.SeekCurrent)
	return n, end, driver.Errno(errors.Join(err, seekErr))
}

func (f *file) Stat() (info driver.Info, err error) {
	err = f.control(func(fd int) (err error) {
		info, err = statOpen(fd)
		return err
	})
	return info, err
}

func (f *file) Lstat(name string) (info driver.Info, err error) {
	err = f.control(func(fd int) (err error) {
		info, err = statAt(fd, name)
		return err
	})
	return info, err
}

func (f *file) Truncate(size int64) error { return driver.Errno(f.os.Truncate(size)) }

func (f *file) Chmod(mode fs.FileMode) error { return driver.Errno(f.os.Chmod(mode)) }

func (f *file) Chtimes(accessed, modified time.Time) error {
	return f.control(func(fd int) error { return chtimesOpen(fd, accessed, modified) })
}

func (f *file) Sync() error { return driver.Errno(f.os.Sync()) }

func (f *file) Close() error { return driver.Errno(f.os.Close()) }

// List is not safe for concurrent use with itself.
func (f *file) List() ([]driver.Entry, error) {
	if f.listed {
		if _, err := f.os.Seek(0, io.SeekStart); err != nil {
			return nil, driver.Errno(err)
		}
	}
	f.listed = true
	found, err := f.os.ReadDir(-1)
	if err != nil {
		return nil, driver.Errno(err)
	}
	entries := make([]driver.Entry, len(found))
	for i, e := range found {
		entries[i] = driver.Entry{Name: e.Name(), Type: e.Type()}
	}
	return entries, nil
}
