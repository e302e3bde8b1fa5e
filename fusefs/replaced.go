//go:build linux || darwin

package fusefs

import (
	"errors"
	"io/fs"
	"os"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/fencefs/fencefs/vfs"
)

// A reader can look a file up, and ask to open it just after a safe save has
// replaced it. On ESTALE the kernel tries again only once, which a second save
// defeats. So such a reader gets the old file if it is still open, and else the new.

const stale = fuse.Status(syscall.ESTALE)

// successor returns a file's node and the path at which it was replaced.
func (t *tree) successor(id uint64) (*node, string, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	n := t.nodes[id]
	if n == nil || n.replacedIn == nil || !n.kind.IsRegular() {
		return nil, "", syscall.ESTALE
	}
	folder, err := n.replacedIn.path()
	return n, folder + "/" + n.name, err
}

func (b *bridge) currentOrSuccessor(view *vfs.FS, id uint64) (fs.FileInfo, uint64, error) {
	info, inode, _, err := b.current(view, id)
	if !errors.Is(err, syscall.ESTALE) {
		return info, inode, err
	}
	n, path, err := b.tree.successor(id)
	if err == nil {
		info, err = lstat(view, path)
	}
	if err != nil || !info.Mode().IsRegular() {
		return nil, 0, staleUnlessFaulty(err)
	}
	b.tree.mu.Lock()
	h := n.someHandle().borrow()
	if h == nil {
		b.tree.identify(n, info)
	}
	inode = n.inode
	if b.tree.mu.Unlock(); h != nil { // open since just now: its size must stay that of the open file
		defer b.closeHandle(h)
		info, err = h.file.Stat()
	}
	return info, inode, err
}

func staleUnlessFaulty(err error) error {
	if errors.Is(err, syscall.EIO) {
		return err
	}
	return syscall.ESTALE
}

func (b *bridge) openReplaced(in *fuse.OpenIn, out *fuse.OpenOut) error {
	lock := b.tree.pathLock(in.NodeId)
	lock.Lock() // rare enough to keep out every other open, and so every race
	defer lock.Unlock()
	n, path, err := b.tree.successor(in.NodeId)
	if err != nil {
		return err
	}
	file, info, err := b.openFile(b.as(&in.InHeader), path, viewFlags(in.Flags)&^os.O_EXCL, 0)
	if err != nil {
		return staleUnlessFaulty(err)
	}
	if !b.share(n, info, out) {
		return b.serve(n, file, info, in.Flags, out)
	}
	b.closeFile(file)
	return nil
}

// share gives a reader the open file of another, if there is one.
func (b *bridge) share(n *node, info fs.FileInfo, out *fuse.OpenOut) bool {
	b.tree.mu.Lock()
	defer b.tree.mu.Unlock()
	other := n.find(func(h *handle) bool { return h.reads })
	if other == nil {
		return false
	}
	other.sharers.Add(1)
	h := &handle{node: n, file: other.file, sharers: other.sharers, reads: true, route: other.route, native: other.native, isNative: other.isNative}
	out.Fh = b.tree.hold(h)
	h.announce(info, out)
	n.opened.cachedAs = unknownVersion // info describes the new file
	return true
}
