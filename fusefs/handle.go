//go:build linux || darwin

package fusefs

import (
	"io/fs"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/fencefs/fencefs/vfs"
)

// handle is an open file or folder.
type handle struct {
	node    *node
	file    *vfs.File
	sharers *atomic.Int32 // the handles that use file
	reads   bool
	writes  bool
	unnamed bool
	route   route
	// native is the backing file, if isNative.
	native   vfs.Descriptor
	isNative bool
	// flushes tells that close(2) must store what has changed, and dirty that something has.
	flushes bool
	dirty   atomic.Bool
	// flushing is held during a flush, and flushErr is the first that failed.
	flushing sync.Mutex
	flushErr error

	// For a folder: where and under which policy it was opened, and its entries.
	path    string
	reloads uint64
	mu      sync.Mutex
	entries []fs.DirEntry
}

func newHandle(n *node, file *vfs.File) *handle {
	h := &handle{node: n, file: file, sharers: new(atomic.Int32)}
	h.sharers.Store(1)
	return h
}

// borrow keeps the file open until closeHandle, even if h is released meanwhile.
// It needs the tree locked.
func (h *handle) borrow() *handle {
	if h != nil {
		h.sharers.Add(1)
	}
	return h
}

// route is the way that a handle's data takes.
type route uint8

const (
	direct route = iota // every read and write comes to this process
	cached              // the same, behind the kernel's page cache
	passed              // the kernel uses the backing file itself
)

// opened is what a node needs once it has been opened.
type opened struct {
	handles []*handle
	// backing is the kernel's name for the file that passed handles share.
	backing int32
	// cachedAs is the version that the page cache is known to hold.
	cachedAs version
}

func (n *node) isOpen() bool { return n.opened != nil && len(n.opened.handles) > 0 }

func (n *node) someHandle() *handle { return n.find(func(*handle) bool { return true }) }

func (n *node) find(fits func(*handle) bool) *handle {
	if n == nil || n.opened == nil {
		return nil
	}
	if i := slices.IndexFunc(n.opened.handles, fits); i >= 0 {
		return n.opened.handles[i]
	}
	return nil
}

func (n *node) routes(r route) bool {
	return n.find(func(h *handle) bool { return h.route == r }) != nil
}

// hold needs the tree locked.
func (t *tree) hold(h *handle) (id uint64) {
	if h.node.opened == nil {
		h.node.opened = &opened{}
	}
	h.node.opened.handles = append(h.node.opened.handles, h)
	t.lastID++
	t.handles[t.lastID] = h
	return t.lastID
}

// letGo returns the handle, and the backing file if it was the last to use it.
func (t *tree) letGo(id uint64) (h *handle, unused int32) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if h = t.handles[id]; h == nil {
		return nil, 0
	}
	delete(t.handles, id)
	o := h.node.opened
	o.handles = slices.DeleteFunc(o.handles, func(other *handle) bool { return other == h })
	if !h.node.routes(passed) {
		unused, o.backing = o.backing, 0
	}
	return h, unused
}

func (t *tree) handle(id uint64) *handle {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.handles[id]
}

// writer returns a borrowed handle, or nil.
func (t *tree) writer(id uint64) *handle {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.nodes[id].find(func(h *handle) bool { return h.writes }).borrow()
}

// soil notes a change to a file's attributes, which a storage may hold back with its data.
func (t *tree) soil(id uint64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if n := t.nodes[id]; n != nil && n.isOpen() {
		for _, h := range n.opened.handles {
			h.dirty.Store(true)
		}
	}
}

func (t *tree) unnamedHandle(id uint64) *handle {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.nodes[id].find(func(h *handle) bool { return h.unnamed })
}

// writingBelow reports whether name in parent, or a file below it, is open for writing.
func (t *tree) writingBelow(parent *node, name string) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, h := range t.handles {
		for n := h.node; h.writes && n != nil; n = n.parent {
			if n.parent == parent && n.name == name {
				return true
			}
		}
	}
	return false
}
