//go:build linux || darwin

package fusefs

import (
	"errors"
	"io/fs"
	"os"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/fencefs/fencefs/vfs"
)

// viewFlags leaves out O_APPEND, which each write states for itself: a program
// can turn it off, and the kernel writes mapped pages back through any handle.
func viewFlags(flags uint32) int {
	return int(flags)&(syscall.O_ACCMODE|os.O_TRUNC|os.O_EXCL|os.O_SYNC) | syscall.O_NOFOLLOW
}

func (b *bridge) openFile(view *vfs.FS, path string, flags int, mode uint32) (*vfs.File, fs.FileInfo, error) {
	opened, err := view.OpenFile(path, flags, goMode(mode))
	if errors.Is(err, syscall.ELOOP) || errors.Is(err, syscall.EISDIR) {
		err = syscall.ESTALE // it was a file when the kernel looked
	}
	if err != nil {
		return nil, nil, err
	}
	file, _ := opened.(*vfs.File)
	return b.described(file)
}

func (b *bridge) described(file *vfs.File) (*vfs.File, fs.FileInfo, error) {
	info, err := file.Stat()
	if err != nil {
		b.closeFile(file)
	}
	return file, info, err
}

func (b *bridge) Open(_ cancel, in *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	code := b.at(&in.InHeader, func(view *vfs.FS, n *node, path string) error {
		file, info, err := b.openFile(view, path, viewFlags(in.Flags)&^os.O_EXCL, 0)
		if err != nil {
			return err
		}
		if b.tree.isGone(n) { // this may be a new file, whose locks are on another node
			b.closeFile(file)
			return syscall.ESTALE
		}
		return b.serve(n, file, info, in.Flags, out)
	})
	if code == fuse.ENOENT {
		code = stale // with O_CREAT, the kernel must come back to create it
	}
	if code == stale && int(in.Flags)&(syscall.O_ACCMODE|os.O_TRUNC) == os.O_RDONLY {
		return status(b.openReplaced(in, out))
	}
	return code
}

func (b *bridge) Create(_ cancel, in *fuse.CreateIn, name string, out *fuse.CreateOut) fuse.Status {
	return b.at(&in.InHeader, func(view *vfs.FS, parent *node, folder string) error {
		file, info, err := b.openFile(view, folder+"/"+name, viewFlags(in.Flags)|os.O_CREATE, in.Mode)
		if err != nil {
			return err
		}
		n := b.enter(parent, name, info, &out.EntryOut)
		if err = b.serve(n, file, info, in.Flags|syscall.O_CREAT, &out.OpenOut); err != nil {
			b.tree.forget(n.id, 1)
		}
		return err
	})
}

func (b *bridge) Tmpfile(_ cancel, in *fuse.CreateIn, out *fuse.CreateOut) fuse.Status {
	return b.at(&in.InHeader, func(view *vfs.FS, _ *node, folder string) error {
		file, err := view.OpenUnnamed(folder, viewFlags(in.Flags), goMode(in.Mode))
		if err != nil {
			return err
		}
		file, info, err := b.described(file)
		if err != nil {
			return err
		}
		b.tree.mu.Lock()
		n := b.tree.add(0)
		n.gone, n.lookups = syscall.ENOENT, 1
		b.tree.identify(n, info)
		b.fillEntry(&out.EntryOut, n, n.inode, info)
		b.tree.mu.Unlock()
		if err := b.serve(n, file, info, in.Flags, &out.OpenOut); err != nil {
			return err
		}
		b.tree.mu.Lock()
		defer b.tree.mu.Unlock()
		n.someHandle().unnamed = true
		return nil
	})
}

// serve makes a handle of an open file, or closes it.
func (b *bridge) serve(n *node, file *vfs.File, info fs.FileInfo, flags uint32, out *fuse.OpenOut) error {
	mode := int(flags) & syscall.O_ACCMODE
	h := newHandle(n, file)
	h.writes, h.reads = mode != os.O_RDONLY, mode != os.O_WRONLY && details(info).Readable
	h.native, h.isNative = file.Descriptor()
	changed := int(flags)&(os.O_CREATE|os.O_TRUNC) != 0
	h.flushes = !h.isNative && (h.writes || changed)
	h.dirty.Store(changed)

	b.tree.mu.Lock()
	// The kernel would write a passed file unseen, so its old content cannot wait.
	if h.native.Unkept && n.routes(passed) {
		b.tree.mu.Unlock()
		if err := file.KeepVersion(); err != nil {
			b.closeFile(file)
			return err
		}
		h.native.Unkept = false
		b.tree.mu.Lock()
	}
	outdated := n.version != versionOf(info) || n.file != idOf(info)
	fits := b.tree.refresh(n, info) && b.chooseRoute(h)
	if fits {
		out.Fh = b.tree.hold(h)
		h.announce(info, out)
	}
	b.tree.mu.Unlock()

	if !fits {
		b.closeFile(file)
		return syscall.ESTALE
	}
	if outdated { // an open sees all that was written before it, by anyone
		b.kernel.expire(n.id)
	}
	return nil
}

// chooseRoute keeps to the kernel's rule that a node's handles are all passed, to
// one backing file, or none are. A handle that cannot be needs a node of its own.
func (b *bridge) chooseRoute(h *handle) bool {
	n := h.node
	switch shared := n.routes(passed); {
	case shared && !h.isNative:
		n.detach(syscall.ESTALE)
		return false
	case shared || h.isNative && !h.native.Unkept && !n.isOpen() && b.pass(h):
		h.route = passed
	case h.reads:
		h.route = cached
	}
	return true
}

func (b *bridge) pass(h *handle) bool {
	if !b.passthrough.Load() {
		return false
	}
	id, errno := b.kernel.registerBacking(h.native.FD)
	if errno != 0 { // as when the storage is on an overlay
		return false
	}
	if h.node.opened == nil {
		h.node.opened = &opened{}
	}
	h.node.opened.backing = id
	return true
}

var unknownVersion = version{size: -1}

func (h *handle) announce(info fs.FileInfo, out *fuse.OpenOut) {
	// FLUSH is a round trip whose only use is to report a write that fails late.
	if !h.flushes && (!h.writes || !h.native.Buffered) {
		out.OpenFlags |= fuse.FOPEN_NOFLUSH
	}
	o, now := h.node.opened, versionOf(info)
	switch h.route {
	case passed:
		out.OpenFlags, out.BackingID = out.OpenFlags|fuse.FOPEN_PASSTHROUGH, o.backing
	case direct:
		out.OpenFlags |= fuse.FOPEN_DIRECT_IO
	case cached:
		if o.cachedAs == now {
			out.OpenFlags |= fuse.FOPEN_KEEP_CACHE
		}
	}
	if o.cachedAs = unknownVersion; h.route == cached && h.settled(details(info).Changed) {
		o.cachedAs = now
	}
}

// settled reports whether a change from now on would get a later time than this
// one, however coarse the storage's clock.
func (h *handle) settled(changed time.Time) bool {
	if h.isNative && !h.native.Buffered && changed.Nanosecond() != 0 && fineTimestamps() {
		return true
	}
	tick := 20 * time.Millisecond
	if changed.Nanosecond() == 0 {
		tick = 3 * time.Second
	}
	return time.Since(changed) > tick
}

func (b *bridge) Release(_ cancel, in *fuse.ReleaseIn) { b.ReleaseDir(in) }

func (b *bridge) ReleaseDir(in *fuse.ReleaseIn) {
	h, unused := b.tree.letGo(in.Fh)
	if unused != 0 {
		b.kernel.unregisterBacking(unused)
	}
	if h != nil {
		b.closeHandle(h)
	}
}
