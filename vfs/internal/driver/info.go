package driver

import (
	"io/fs"
	"time"

	"github.com/spf13/afero/mem"
)

// Info describes an entry at one moment. What a storage does not know is zero.
type Info struct {
	ID                          ID
	Mode                        fs.FileMode
	Size, Blocks                int64
	Links                       uint64
	UID, GID                    int
	Modified, Accessed, Changed time.Time
}

// ID tells entries apart. A storage may reuse it once the entry is deleted and closed.
type ID struct {
	Device, Inode uint64
	memory        *mem.FileData
}

// Is reports whether two IDs are known, and the same.
func (id ID) Is(other ID) bool { return id == other && id != ID{} }

// IsLink reports whether the entry is a symbolic link.
func (i *Info) IsLink() bool { return i.Mode&fs.ModeSymlink != 0 }

// Unchanged reports whether later describes the same entry with the same content.
func (i *Info) Unchanged(later Info) bool {
	return i.ID == later.ID && i.Mode == later.Mode && i.Size == later.Size &&
		i.Modified.Equal(later.Modified) && i.Changed.Equal(later.Changed)
}

// infoOf copies, because the FileInfo of a MemMapFs changes along with its file.
func infoOf(fi fs.FileInfo) Info {
	modified := fi.ModTime()
	info := Info{Mode: fi.Mode(), Size: fi.Size(), Links: 1, Modified: modified, Accessed: modified, Changed: modified}
	if fi.IsDir() {
		info.Mode |= fs.ModeDir
	}
	info.Blocks = (info.Size + 511) / 512
	if inMemory, ok := fi.(*mem.FileInfo); ok {
		info.ID.memory = inMemory.FileData
	}
	addSystemFacts(&info, fi)
	return info
}
