package driver

import (
	"io"
	"io/fs"
	"time"

	"github.com/spf13/afero"
)

// Driver is one storage. Names are clean and relative, with "." for the root.
// Errors are bare errnos, as Linux would give them. It is safe for concurrent use.
type Driver interface {
	Lstat(name string) (Info, error)
	// Open opens a regular file or a folder, and fails on anything else.
	// O_CREATE always comes with O_EXCL.
	Open(name string, flag int, perm fs.FileMode) (File, Info, error)
	Mkdir(name string, perm fs.FileMode) error
	// Unlink removes anything but a folder, and Rmdir an empty folder.
	Unlink(name string) error
	Rmdir(name string) error
	// Rename fails with EEXIST, atomically, if to exists and replace is false.
	Rename(from, to string, replace bool) error
	Symlink(target, name string) error
	Readlink(name string) (string, error)
	Link(from, to string) error
	Chmod(name string, mode fs.FileMode) error
	// Chtimes leaves a time as it is if given the zero time.
	Chtimes(name string, accessed, modified time.Time) error
	Close() error
}

// File is an open file or folder.
type File interface {
	io.ReaderAt
	io.WriterAt
	// Append takes the place of WriteAt under O_APPEND. It returns the new end.
	Append(p []byte) (n int, end int64, err error)
	Stat() (Info, error)
	Truncate(size int64) error
	Chmod(mode fs.FileMode) error
	Chtimes(accessed, modified time.Time) error
	Sync() error
	// List returns all entries of a folder afresh, and Lstat describes one of them.
	List() ([]Entry, error)
	Lstat(name string) (Info, error)
	Close() error
}

// Entry is a name in a folder.
type Entry struct {
	Name string
	Type fs.FileMode
}

// Source is an afero.Fs that brings its own driver.
type Source interface{ Driver() Driver }

// For returns the driver for a file system.
func For(backing afero.Fs) Driver {
	if source, ok := backing.(Source); ok {
		return source.Driver()
	}
	return &adapter{backing: backing}
}

// Attributes is a driver with extended attributes. flags are those of setxattr(2).
type Attributes interface {
	Attribute(name, key string) ([]byte, error)
	AttributeKeys(name string) ([]string, error)
	SetAttribute(name, key string, value []byte, flags int) error
	RemoveAttribute(name, key string) error
}

// Remote is a driver whose calls cross a network. They can take as long as its
// time-out, and one that fails with EIO may have taken effect all the same.
type Remote interface {
	// RenamesAtomically is false if a rename copies and then deletes. Until it has
	// ended, and for good if it fails, entries can stand under both names.
	RenamesAtomically() bool
}

// Sized is a driver that knows how full it is.
type Sized interface{ Usage() (Usage, error) }

// Usage counts bytes and entries.
type Usage struct{ Bytes, FreeBytes, Entries, FreeEntries uint64 }

// Unnamed is a driver that can make a file with no name, and name it later.
type Unnamed interface {
	OpenUnnamed(folder string, flag int, perm fs.FileMode) (File, Info, error)
	Publish(file File, name string) error
}

// Native is a File that the operating system holds open.
type Native interface {
	Descriptor() int
	// Buffered reports whether a write can fail as late as close, as on NFS.
	Buffered() bool
}

// Sole is a File that can tell that it has one name, and that nobody has it open
// for writing. In doubt the answer is no.
type Sole interface{ Sole() bool }

// Contended is a File that can tell that someone has it open for writing. In doubt
// the answer is no.
type Contended interface{ Contended() bool }

// Cloner is a driver that may be able to make a synced copy without copying the
// data. If it fails, it leaves nothing at name.
type Cloner interface {
	Clone(source File, name string, perm fs.FileMode) error
}
