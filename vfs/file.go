package vfs

import (
	"io"
	"io/fs"
	"math"
	"os"
	"path"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// File is an open file or folder. It keeps the rights that it was opened with,
// and is safe for concurrent use.
type File struct {
	view  *FS
	bound *binding
	now   time.Time
	name  string // as the caller wrote it
	path  string
	store *storage
	inner driver.File // nil for a folder that is in no storage
	flag  int

	mayRead bool
	// readsBy lets a scratch file be read without readFile, for as long as it is one.
	readsBy *claim
	creates *claim
	created bool
	unnamed atomic.Bool
	closed  atomic.Bool
	// unkept is the file's ID in the catalog, until its old content has been kept.
	unkept atomic.Int64
	wrote  atomic.Pointer[writtenFile]

	mu      sync.Mutex
	offset  int64
	listing *listing // nil for a file
}

var _ interface {
	afero.File
	fs.ReadDirFile
} = (*File)(nil)

func (c *call) newFile(e *entry, inner driver.File, flag int, mayRead bool) *File {
	return &File{view: c.view, bound: c.binding, now: c.now, path: e.path, store: e.store, inner: inner, flag: flag, mayRead: mayRead}
}

// opening is the call that opened the file, for judging by the same policy.
func (f *File) opening() call {
	return call{binding: f.bound, view: f.view, now: f.now, audit: f.view.session.system.audit.Load()}
}

// Name returns the name that the file was opened with.
func (f *File) Name() string { return f.name }

func (f *File) fail(op string, err error) error {
	if err == nil || err == io.EOF { //nolint:errorlint // io.EOF must reach the caller bare
		return err
	}
	return &fs.PathError{Op: op, Path: f.name, Err: err}
}

func (f *File) readable() error {
	switch {
	case f.closed.Load():
		return fs.ErrClosed
	case f.listing != nil:
		return syscall.EISDIR
	case f.flag&accessModes == os.O_WRONLY:
		return syscall.EBADF
	case f.mayRead || f.readsBy != nil && !f.readsBy.ended.Load():
		return nil
	}
	c := f.opening()
	defer c.publish(syscall.EACCES)
	return c.refuse(engine.Request{Op: policy.ReadFile, Path: f.path}, syscall.EACCES)
}

func (f *File) writable() error {
	switch {
	case f.closed.Load():
		return fs.ErrClosed
	case f.flag&accessModes == os.O_RDONLY:
		return syscall.EBADF
	}
	return nil
}

// Read implements [io.Reader].
func (f *File) Read(p []byte) (int, error) {
	if err := f.readable(); err != nil || len(p) == 0 {
		return 0, f.fail("read", err)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	n, err := f.inner.ReadAt(p, f.offset)
	if f.offset += int64(n); n > 0 {
		return n, nil
	}
	return 0, f.fail("read", err)
}

// ReadAt implements [io.ReaderAt].
func (f *File) ReadAt(p []byte, offset int64) (int, error) {
	if err := firstOf(f.readable(), notNegative(offset)); err != nil || len(p) == 0 {
		return 0, f.fail("read", err)
	}
	n, err := f.inner.ReadAt(p, offset)
	return n, f.fail("read", err)
}

func notNegative(n int64) error {
	if n < 0 {
		return syscall.EINVAL
	}
	return nil
}

// Write implements [io.Writer].
func (f *File) Write(p []byte) (n int, err error) {
	if err := f.writable(); err != nil || len(p) == 0 {
		return 0, f.fail("write", err)
	}
	if err := f.KeepVersion(); err != nil {
		return 0, err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.flag&os.O_APPEND != 0 {
		n, f.offset, err = f.inner.Append(p)
	} else {
		n, err = f.inner.WriteAt(p, f.offset)
		f.offset += int64(n)
	}
	return n, f.fail("write", err)
}

// WriteString implements [io.StringWriter].
func (f *File) WriteString(s string) (int, error) { return f.Write([]byte(s)) }

// WriteAt implements [io.WriterAt]. As in package os, O_APPEND rules it out.
func (f *File) WriteAt(p []byte, offset int64) (int, error) {
	err := firstOf(f.writable(), notNegative(offset))
	if err == nil && f.flag&os.O_APPEND != 0 {
		err = syscall.EINVAL
	}
	if err != nil || len(p) == 0 {
		return 0, f.fail("write", err)
	}
	if err := f.KeepVersion(); err != nil {
		return 0, err
	}
	n, err := f.inner.WriteAt(p, offset)
	return n, f.fail("write", err)
}

// Seek implements [io.Seeker]. In a folder, it can only return to the start.
func (f *File) Seek(offset int64, whence int) (int64, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	var base int64
	var err error
	switch {
	case f.closed.Load():
		err = fs.ErrClosed
	case f.listing != nil && offset == 0 && whence == io.SeekStart:
		f.listing.rewind()
	case f.listing != nil || whence < io.SeekStart || whence > io.SeekEnd:
		err = syscall.EINVAL
	case whence == io.SeekCurrent:
		base = f.offset
	case whence == io.SeekEnd:
		var info driver.Info
		info, err = f.inner.Stat()
		base = info.Size
	}
	if err == nil && (offset < -base || offset > math.MaxInt64-base) {
		err = syscall.EINVAL
	}
	if err != nil {
		return 0, f.fail("seek", err)
	}
	f.offset = base + offset
	return f.offset, nil
}

// Truncate changes the size of a file that is open for writing.
func (f *File) Truncate(size int64) error {
	if err := firstOf(f.writable(), notNegative(size)); err != nil {
		return f.fail("truncate", err)
	}
	return f.fail("truncate", f.truncate(size, f.keepFirst))
}

// Chmod is [FS.Chmod] for a file that is open for writing, or was just created.
func (f *File) Chmod(mode fs.FileMode) error {
	err := f.alterable()
	switch {
	case err != nil:
	case mode&setID != 0:
		c := f.opening()
		err = c.refuseSetID(engine.Request{Op: policy.WriteFile, Path: f.path})
		c.publish(err)
	default:
		err = f.inner.Chmod(mode & settable)
	}
	return f.fail("chmod", err)
}

// Chtimes is [FS.Chtimes] for a file that is open for writing, or was just created.
func (f *File) Chtimes(accessed, modified time.Time) error {
	if err := f.alterable(); err != nil {
		return f.fail("chtimes", err)
	}
	return f.fail("chtimes", f.inner.Chtimes(accessed, modified))
}

func (f *File) alterable() error {
	if f.created && !f.closed.Load() {
		return nil
	}
	return f.writable()
}

// Stat describes the open file, even if it has been renamed or deleted.
func (f *File) Stat() (fs.FileInfo, error) {
	if f.closed.Load() {
		return nil, f.fail("stat", fs.ErrClosed)
	}
	c := f.opening()
	e := entry{path: f.path, exists: true, info: c.topInfo()}
	if f.inner != nil {
		var err error
		if e.info, err = f.inner.Stat(); err != nil {
			return nil, f.fail("stat", err)
		}
	}
	may := c.access(&e)
	may.write = may.write || f.alterable() == nil
	return describe(path.Base(f.name), &e.info, may), nil
}

// Sync commits the file or folder to stable storage.
func (f *File) Sync() error {
	switch {
	case f.closed.Load():
		return f.fail("sync", fs.ErrClosed)
	case f.inner == nil:
		return nil
	}
	return f.fail("sync", f.inner.Sync())
}

// Close closes the file, and reports a write that failed late.
func (f *File) Close() error {
	if f.closed.Swap(true) {
		return f.fail("close", fs.ErrClosed)
	}
	if f.creates != nil {
		f.view.session.claims.release(f.bound.policy.Key(f.path), f.creates)
	}
	if f.inner == nil {
		return nil
	}
	return f.fail("close", firstOf(f.inner.Close(), f.keepLast()))
}

// Descriptor is the operating system's handle behind a [File].
type Descriptor struct {
	// FD is valid until the File is closed, and must not be closed itself.
	FD int
	// Buffered tells that a write may fail as late as close(2), as on NFS.
	Buffered bool
	// Unkept tells that [File.KeepVersion] must come before the first write.
	Unkept bool
}

// Descriptor returns the handle behind a regular file in a localfs storage, for
// system calls that File has no method for. ok is false if the user may not do
// all that the file's open flags say. It is for trusted code: with a descriptor,
// a process can reopen the file with its own permissions.
func (f *File) Descriptor() (d Descriptor, ok bool) {
	native, ok := f.inner.(driver.Native)
	if !ok || f.listing != nil || f.closed.Load() || f.flag&accessModes != os.O_WRONLY && !f.mayRead {
		return Descriptor{FD: -1}, false
	}
	return Descriptor{FD: native.Descriptor(), Buffered: native.Buffered(), Unkept: f.unkept.Load() != 0}, true
}
