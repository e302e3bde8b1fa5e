package watch

import (
	"errors"
	"io/fs"
	"os"
)

// ErrBeingWritten means that the file may not be whole yet.
var ErrBeingWritten = errors.New("another program is still writing the file")

// File follows the file of one name. It is not safe for concurrent use.
type File struct {
	name     string
	consumed version // by the last Read
	polled   version // by the last Changed
	owed     bool    // the last Read has to be repeated
}

// New watches name, which need not exist.
func New(name string) *File { return &File{name: name} }

// Read calls read, which reads the file, and returns its error. If the file may
// have been half written it returns [ErrBeingWritten] instead: the caller drops
// what was read, and [File.Changed] will ask for another try.
func (f *File) Read(read func() error) error {
	f.owed = true
	before := versionOf(f.name)
	if hasWriter(f.name) {
		return ErrBeingWritten
	}
	err := read()
	if hasWriter(f.name) || !versionOf(f.name).equal(before) {
		return ErrBeingWritten
	}
	f.consumed, f.owed = before, false
	return err
}

// Changed reports whether the file is due for a [File.Read]: it is not what was
// last read, and has stood still since the previous call. Call it at intervals.
func (f *File) Changed() bool {
	previous := f.polled
	f.polled = versionOf(f.name)
	return f.polled.equal(previous) && (f.owed || !f.polled.equal(f.consumed))
}

// version is the state of a file, with a nil info if it cannot be found.
type version struct{ info fs.FileInfo }

func versionOf(name string) version {
	info, err := os.Stat(name)
	if err != nil {
		return version{}
	}
	return version{info}
}

func (v version) equal(other version) bool {
	a, b := v.info, other.info
	if a == nil || b == nil {
		return a == nil && b == nil
	}
	return os.SameFile(a, b) && a.Size() == b.Size() && a.Mode() == b.Mode() &&
		a.ModTime().Equal(b.ModTime()) && sameChangeTime(a, b)
}
