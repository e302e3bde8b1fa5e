//go:build linux || darwin

package fusefs

import (
	"errors"
	"io/fs"
	"log"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/fencefs/fencefs/vfs"
)

// cacheSeconds is how long the kernel may trust a name or its attributes. It
// never caches that a name is missing.
const cacheSeconds = 1

// bridge answers the kernel. What it leaves out gets ENOSYS, on which the kernel
// keeps locks itself, and does copy_file_range as reads and writes on the handles.
type bridge struct {
	fuse.RawFileSystem
	view     *vfs.FS
	owner    fuse.Owner
	log      *log.Logger
	kernel   *connection
	tree     *tree
	refusals refusals

	// crossing lets one move between storages run at a time, as Linux does anyway.
	crossing    sync.Mutex
	move        atomic.Pointer[move]
	passthrough atomic.Bool
	reloads     atomic.Uint64
}

type cancel = <-chan struct{}

func (b *bridge) String() string { return fsName }

// as returns the view for one request.
func (b *bridge) as(header *fuse.InHeader) *vfs.FS {
	thread := header.Pid
	return b.view.WithProcess(func() int { return processOf(thread) })
}

// maxErrno is the last that the kernel takes. It drops a reply with any other, and
// the caller waits for ever.
const maxErrno = 511

func status(err error) fuse.Status {
	if err == nil {
		return fuse.OK
	}
	switch errno, ok := errors.AsType[syscall.Errno](err); {
	case !ok, errno == 0, errno > maxErrno:
		return fuse.EIO
	case errno == syscall.ENOSYS: // the kernel would never ask again, and take some silences for success
		return fuse.ENOTSUP
	default:
		return fuse.Status(errno)
	}
}

// at runs act with the node of a request and its path, which is "" for the root.
func (b *bridge) at(header *fuse.InHeader, act func(view *vfs.FS, n *node, path string) error) fuse.Status {
	return b.under(b.tree.pathLock, header, act)
}

// about is at for a request that names nothing inside the node.
func (b *bridge) about(header *fuse.InHeader, act func(view *vfs.FS, n *node, path string) error) fuse.Status {
	return b.under(b.tree.pathLockAbout, header, act)
}

func (b *bridge) under(lockOf func(uint64) *sync.RWMutex, header *fuse.InHeader, act func(*vfs.FS, *node, string) error) fuse.Status {
	lock, n, path, err := b.pin(header.NodeId, lockOf)
	defer lock.RUnlock()
	if err == nil {
		err = act(b.as(header), n, path)
	}
	return status(err)
}

func lstat(view *vfs.FS, path string) (fs.FileInfo, error) {
	info, _, err := view.LstatIfPossible(path)
	return info, err
}

func (b *bridge) enter(parent *node, name string, info fs.FileInfo, out *fuse.EntryOut) *node {
	n, inode := b.tree.enter(parent, name, info)
	b.fillEntry(out, n, inode, info)
	return n
}

func (b *bridge) fillEntry(out *fuse.EntryOut, n *node, inode uint64, info fs.FileInfo) {
	out.NodeId, out.EntryValid, out.AttrValid = n.id, cacheSeconds, cacheSeconds
	b.fillAttr(&out.Attr, inode, info)
}

func (b *bridge) Forget(id, lookups uint64) { b.tree.forget(id, lookups) }

func (b *bridge) reloaded() {
	b.reloads.Add(1)
	for _, id := range b.tree.ids() {
		b.kernel.expire(id)
	}
}

// OnUnmount closes what an aborted connection never released.
func (b *bridge) OnUnmount() {
	b.tree.mu.Lock()
	defer b.tree.mu.Unlock()
	for _, h := range b.tree.handles {
		b.closeHandle(h)
	}
	clear(b.tree.handles)
}

func (b *bridge) closeHandle(h *handle) {
	if h.sharers.Add(-1) == 0 {
		b.closeFile(h.file)
	}
}

func (b *bridge) closeFile(file *vfs.File) {
	if err := file.Close(); err != nil {
		b.log.Printf("closing %q failed: %v", file.Name(), errors.Unwrap(err))
	}
}
