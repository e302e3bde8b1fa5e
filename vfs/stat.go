package vfs

import (
	"io/fs"
	"path"
	"syscall"
	"time"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// Stat describes an entry, following a symbolic link. The mode has no read or
// write bits where the user lacks those rights. Sys returns a [*Details].
func (v *FS) Stat(name string) (fs.FileInfo, error) { return v.stat("stat", name, follow) }

// LstatIfPossible is Stat without following a final link. It is always possible.
func (v *FS) LstatIfPossible(name string) (fs.FileInfo, bool, error) {
	info, err := v.stat("lstat", name, noFollow)
	return info, true, err
}

func (v *FS) stat(op, name string, final finalLink) (fs.FileInfo, error) {
	c := v.begin(name)
	e, err := c.findToDescribe(name, final)
	if err := c.end(op, name, err); err != nil {
		return nil, err
	}
	return describe(path.Base(name), &e.info, c.access(&e)), nil
}

// Details is what the Sys method of a FileInfo from this package returns. What
// the storage does not know is zero.
type Details struct {
	Device, Inode, Links uint64
	// Blocks counts units of 512 bytes.
	Blocks            int64
	Accessed, Changed time.Time
	// Readable tells whether the user may read the file or list the folder, and
	// Writable whether they may write it, whatever its mode says.
	Readable, Writable bool
}

type access struct{ read, write bool }

func (c *call) access(e *entry) access {
	held := c.subject.Rights(e.path, e.isFolder(), c.now)
	switch {
	case e.info.IsLink():
		return access{true, true}
	case e.isFolder():
		return access{held.Has(policy.ReadFolder) || c.subject.Listing(e.path, c.now) != nil, held.Has(policy.WriteFolder)}
	}
	claim := c.likelyClaim(e)
	return access{
		read:  held.Has(policy.ReadFile) || c.excuse(claim, policy.ReadFile) != "",
		write: held.Has(policy.WriteFile) || c.excuse(claim, policy.WriteFile) != "" || c.creating(e),
	}
}

type fileInfo struct {
	name     string
	size     int64
	mode     fs.FileMode
	modified time.Time
	details  Details
}

func describe(name string, info *driver.Info, may access) *fileInfo {
	mode := info.Mode &^ setID
	if !may.read {
		mode &^= 0o444
	}
	if !may.write {
		mode &^= 0o222
	}
	return &fileInfo{name: name, size: info.Size, mode: mode, modified: info.Modified, details: Details{
		Device: info.ID.Device, Inode: info.ID.Inode, Links: info.Links, Blocks: info.Blocks,
		Accessed: info.Accessed, Changed: info.Changed, Readable: may.read, Writable: may.write,
	}}
}

func (i *fileInfo) Name() string       { return i.name }
func (i *fileInfo) Size() int64        { return i.size }
func (i *fileInfo) Mode() fs.FileMode  { return i.mode }
func (i *fileInfo) ModTime() time.Time { return i.modified }
func (i *fileInfo) IsDir() bool        { return i.mode.IsDir() }
func (i *fileInfo) Sys() any           { return &i.details }

// Usage is the size of the disk that holds a storage.
type Usage struct{ Bytes, FreeBytes, Entries, FreeEntries uint64 }

// Usage tells how full the storage that holds name is; for the top of the system,
// the storage of the user's upload folder or first mount. It fails with ENOTSUP
// if the storage does not know.
func (v *FS) Usage(name string) (Usage, error) {
	c := v.begin(name)
	usage, err := c.usage(name)
	return Usage(usage), c.end("statfs", name, err)
}

func (c *call) usage(name string) (driver.Usage, error) {
	e, err := c.findVisible(name, follow)
	if err != nil {
		return driver.Usage{}, err
	}
	for _, folder := range append([]string{c.subject.UploadFolder()}, c.subject.Mounts()...) {
		if e.store == nil && folder != "" {
			e = c.place(folder)
		}
	}
	if e.store != nil {
		if sized, ok := e.store.Driver.(driver.Sized); ok {
			return sized.Usage()
		}
	}
	return driver.Usage{}, syscall.ENOTSUP
}
