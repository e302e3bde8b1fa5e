//go:build linux || darwin

package fusefs

import (
	"hash/fnv"
	"io/fs"
	"slices"
)

// inodeOf keeps the disk's own inode numbers, so that they outlast renames and
// the mount. Further disks are told apart in the upper bits. It needs the tree locked.
func (t *tree) inodeOf(file fileID) uint64 {
	if !slices.Contains(t.devices, file.device) {
		t.devices = append(t.devices, file.device)
	}
	return file.inode ^ uint64(slices.Index(t.devices, file.device))<<48
}

// inodeFor makes up a number for a storage that has none.
func inodeFor(path string) uint64 {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(path))
	return hash.Sum64()>>2 | 1<<62
}

// inodeIn returns the number that a lookup of name in folder would give.
func (t *tree) inodeIn(folder *node, name string, info fs.FileInfo) uint64 {
	t.mu.Lock()
	defer t.mu.Unlock()
	if file := idOf(info); file.inode != 0 {
		return t.inodeOf(file)
	}
	if known := folder.children[name]; known != nil {
		return known.inode
	}
	path, _ := folder.path()
	return inodeFor(path + "/" + name)
}

// inodeAbove returns the number of "." for 0, and of ".." for 1.
func (t *tree) inodeAbove(n *node, levels int) uint64 {
	t.mu.Lock()
	defer t.mu.Unlock()
	if levels > 0 && n.parent != nil {
		return n.parent.inode
	}
	return n.inode
}
