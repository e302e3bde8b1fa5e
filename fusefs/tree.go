//go:build linux || darwin

package fusefs

import (
	"io/fs"
	"maps"
	"runtime/debug"
	"slices"
	"strconv"
	"sync"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/fencefs/fencefs/vfs"
)

// node is a path that the kernel knows.
type node struct {
	id, lookups uint64
	parent      *node
	name        string
	children    map[string]*node
	// gone is set once the path leads elsewhere. ESTALE makes the kernel look again.
	gone syscall.Errno
	// replacedIn is the folder in which a rename through this mount took its name.
	replacedIn *node

	kind    fs.FileMode
	file    fileID
	inode   uint64  // as programs see it
	version version // as the kernel last heard it
	opened  *opened // nil unless the node has been opened
}

// fileID is zero where a storage has none.
type fileID struct{ device, inode uint64 }

// version changes whenever a file's content does.
type version struct{ size, modified, changed int64 }

func details(info fs.FileInfo) *vfs.Details {
	d, _ := info.Sys().(*vfs.Details)
	return d
}

func idOf(info fs.FileInfo) fileID { return fileID{details(info).Device, details(info).Inode} }

func versionOf(info fs.FileInfo) version {
	return version{info.Size(), info.ModTime().UnixNano(), details(info).Changed.UnixNano()}
}

// tree is the nodes and open handles of a mount. Its lock is never held across a
// call on the view.
type tree struct {
	mu      sync.Mutex
	nodes   map[uint64]*node
	peak    int
	handles map[uint64]*handle
	lastID  uint64
	devices []uint64
	// paths are the locks of paths.go: by storage if the mount shows several, else only "".
	paths   map[string]*sync.RWMutex
	several bool
}

func newTree(root fs.FileInfo, several bool) *tree {
	t := &tree{nodes: map[uint64]*node{}, handles: map[uint64]*handle{}, paths: map[string]*sync.RWMutex{}, several: several}
	t.identify(t.add(root.Mode().Type()), root)
	t.nodes[fuse.FUSE_ROOT_ID].lookups = 1
	return t
}

func (t *tree) add(kind fs.FileMode) *node {
	t.lastID++
	n := &node{id: t.lastID, kind: kind}
	t.nodes[n.id] = n
	t.peak = max(t.peak, len(t.nodes))
	return n
}

// locate returns a node and its path. The node is nil if the kernel has forgotten it.
func (t *tree) locate(id uint64) (*node, string, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	n := t.nodes[id]
	if n == nil {
		return nil, "", syscall.ESTALE
	}
	path, err := n.path()
	return n, path, err
}

func (n *node) path() (string, error) {
	length, top := 0, n
	for ; top.parent != nil; top = top.parent {
		length += 1 + len(top.name)
	}
	if top.gone != 0 {
		return "", top.gone
	}
	path := make([]byte, length)
	for ; n != top; n = n.parent {
		length -= 1 + len(n.name)
		path[length] = '/'
		copy(path[length+1:], n.name)
	}
	return string(path), nil
}

// enter records that the kernel is told of name in parent, and returns its node.
func (t *tree) enter(parent *node, name string, info fs.FileInfo) (n *node, inode uint64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.enterLocked(parent, name, info)
}

func (t *tree) child(parent *node, name string) *node {
	t.mu.Lock()
	defer t.mu.Unlock()
	return parent.children[name]
}

// enterIf is enter, unless name has ceased to belong to known. Then info may be of
// a deleted file, and would cost the new one its node, and with that its locks.
func (t *tree) enterIf(known, parent *node, name string, info fs.FileInfo) (n *node, inode uint64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if parent.children[name] != known {
		return nil, 0
	}
	return t.enterLocked(parent, name, info)
}

func (t *tree) isGone(n *node) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return n.gone != 0
}

func (t *tree) enterLocked(parent *node, name string, info fs.FileInfo) (n *node, inode uint64) {
	if n = parent.children[name]; n == nil || !t.refresh(n, info) {
		n = t.add(info.Mode().Type())
		parent.attach(name, n)
		t.identify(n, info)
	} else if n.lookups == 0 {
		t.nodes[n.id] = n
	}
	n.lookups++
	return n, n.inode
}

// refresh brings a node up to date, or detaches it if it cannot stand for the
// entry that is at its path now.
func (t *tree) refresh(n *node, info fs.FileInfo) bool {
	if n.kind != info.Mode().Type() || n.file != idOf(info) && n.kind.IsRegular() && n.isOpen() {
		n.detach(syscall.ESTALE)
		return false
	}
	t.identify(n, info)
	return true
}

func (t *tree) identify(n *node, info fs.FileInfo) {
	n.file, n.version = idOf(info), versionOf(info)
	switch {
	case n.replacedIn != nil: // it shows the new file, but does not share its locks
		n.inode = inodeFor(strconv.FormatUint(n.id, 10))
	case n.file.inode != 0:
		n.inode = t.inodeOf(n.file)
	case n.inode == 0:
		path, _ := n.path()
		n.inode = inodeFor(path)
	}
}

func (n *node) attach(name string, child *node) {
	if old := n.children[name]; old != nil {
		old.detach(syscall.ESTALE)
	}
	if n.children == nil {
		n.children = map[string]*node{}
	}
	child.parent, child.name, child.gone, n.children[name] = n, name, 0, child
}

func (n *node) detach(why syscall.Errno) {
	if n.parent == nil {
		return
	}
	if delete(n.parent.children, n.name); len(n.parent.children) == 0 {
		n.parent.children = nil // a map never shrinks
	}
	n.parent, n.gone = nil, why
}

func (t *tree) remove(parent *node, name string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if n := parent.children[name]; n != nil {
		n.detach(syscall.ENOENT)
	}
}

func (t *tree) move(from *node, name string, to *node, newName string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	n := from.children[name]
	if replaced := to.children[newName]; replaced != nil && replaced != n {
		replaced.detach(syscall.ESTALE)
		replaced.replacedIn = to
	}
	if n != nil {
		n.detach(syscall.ESTALE)
		to.attach(newName, n)
	}
}

func (t *tree) forget(id, lookups uint64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	n := t.nodes[id]
	if n == nil || id == fuse.FUSE_ROOT_ID {
		return
	}
	if n.lookups -= min(lookups, n.lookups); n.lookups > 0 {
		return
	}
	delete(t.nodes, id)
	// An inotify watch keeps a node known without its folders, which stay as the way to it.
	for n != nil && n.lookups == 0 && len(n.children) == 0 {
		parent := n.parent
		n.detach(syscall.ESTALE)
		n = parent
	}
	if t.peak > 1<<14 && len(t.nodes) < t.peak/4 {
		smaller := make(map[uint64]*node, len(t.nodes))
		maps.Copy(smaller, t.nodes)
		t.nodes, t.peak = smaller, len(smaller)
		go debug.FreeOSMemory() // an idle mount allocates too little to start a collection
	}
}

func (t *tree) ids() []uint64 {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.Collect(maps.Keys(t.nodes))
}
