//go:build linux || darwin

package fusefs

import (
	"errors"
	"io/fs"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/fencefs/fencefs/vfs"
)

func goMode(bits uint32) fs.FileMode {
	mode := fs.FileMode(bits).Perm()
	if bits&syscall.S_ISUID != 0 {
		mode |= fs.ModeSetuid
	}
	if bits&syscall.S_ISGID != 0 {
		mode |= fs.ModeSetgid
	}
	if bits&syscall.S_ISVTX != 0 {
		mode |= fs.ModeSticky
	}
	return mode
}

func unixMode(mode fs.FileMode) uint32 {
	bits := uint32(mode.Perm())
	if mode&fs.ModeSticky != 0 {
		bits |= syscall.S_ISVTX
	}
	switch mode.Type() {
	case fs.ModeDir:
		return bits | syscall.S_IFDIR
	case fs.ModeSymlink:
		return bits | syscall.S_IFLNK
	case fs.ModeNamedPipe:
		return bits | syscall.S_IFIFO
	case fs.ModeSocket:
		return bits | syscall.S_IFSOCK
	case fs.ModeDevice:
		return bits | syscall.S_IFBLK
	case fs.ModeDevice | fs.ModeCharDevice:
		return bits | syscall.S_IFCHR
	}
	return bits | syscall.S_IFREG
}

func (b *bridge) fillAttr(out *fuse.Attr, inode uint64, info fs.FileInfo) {
	d, modified := details(info), info.ModTime()
	*out = fuse.Attr{
		Ino: inode, Size: uint64(info.Size()), Blocks: uint64(d.Blocks), Blksize: 4096,
		Mode: unixMode(info.Mode()), Nlink: uint32(d.Links), Owner: b.owner,
	}
	if info.IsDir() && d.Links > 0 {
		out.Nlink = 1 // "unknown": the true count would include invisible folders
	}
	out.SetTimes(&d.Accessed, &modified, &d.Changed)
}

// current describes a node by its path. If that no longer leads to it, or the
// user may no longer look there, it asks an open handle, and returns no path.
func (b *bridge) current(view *vfs.FS, id uint64) (info fs.FileInfo, inode uint64, path *string, err error) {
	n, at, err := b.tree.locate(id)
	if n == nil {
		return nil, 0, nil, err
	}
	if err == nil {
		info, err = lstat(view, at)
	}
	b.tree.mu.Lock()
	if err == nil && !b.tree.refresh(n, info) {
		err = syscall.ESTALE
	}
	var h *handle
	if inode = n.inode; err != nil {
		h = n.someHandle().borrow()
	}
	b.tree.mu.Unlock()
	if err == nil {
		return info, inode, &at, nil
	}
	if h != nil {
		defer b.closeHandle(h)
		if info, statErr := h.file.Stat(); statErr == nil {
			return info, inode, nil, nil
		}
	}
	return nil, 0, nil, err
}

func (b *bridge) GetAttr(_ cancel, in *fuse.GetAttrIn, out *fuse.AttrOut) fuse.Status {
	defer b.pinned(in.NodeId).RUnlock()
	return status(b.report(b.as(&in.InHeader), in.NodeId, out))
}

func (b *bridge) report(view *vfs.FS, id uint64, out *fuse.AttrOut) error {
	info, inode, err := b.currentOrSuccessor(view, id)
	if err == nil {
		out.AttrValid = cacheSeconds
		b.fillAttr(&out.Attr, inode, info)
	}
	return err
}

func (b *bridge) Access(_ cancel, in *fuse.AccessIn) fuse.Status {
	defer b.pinned(in.NodeId).RUnlock()
	info, _, err := b.currentOrSuccessor(b.as(&in.InHeader), in.NodeId)
	switch {
	case err != nil:
		return status(err)
	case in.Mask&fuse.R_OK != 0 && !details(info).Readable,
		in.Mask&fuse.W_OK != 0 && !details(info).Writable,
		in.Mask&fuse.X_OK != 0 && !info.IsDir() && info.Mode()&0o111 == 0:
		return fuse.EACCES
	}
	return fuse.OK
}

func (b *bridge) SetAttr(_ cancel, in *fuse.SetAttrIn, out *fuse.AttrOut) fuse.Status {
	defer b.pinned(in.NodeId).RUnlock()
	view := b.as(&in.InHeader)
	info, _, path, err := b.current(view, in.NodeId)
	if err != nil {
		return status(err)
	}
	c := change{in: in, view: view, path: path, link: info.Mode().Type() == fs.ModeSymlink, writer: b.tree.writer(in.NodeId)}
	if c.writer != nil {
		defer b.closeHandle(c.writer)
	}
	if id, ok := in.GetFh(); ok {
		c.given = b.tree.handle(id)
	}
	err = c.apply(b.owner)
	if b.tree.soil(in.NodeId); err != nil {
		return status(err)
	}
	return status(b.report(view, in.NodeId, out))
}

// change is one SETATTR. The kernel says which handle was used for ftruncate, but
// not for fchmod or futimens: there, any handle open for writing stands in.
type change struct {
	in     *fuse.SetAttrIn
	view   *vfs.FS
	path   *string
	link   bool
	given  *handle
	writer *handle
}

func (c *change) apply(owner fuse.Owner) error {
	for _, step := range []func() error{func() error { return c.chown(owner) }, c.chmod, c.truncate, c.chtimes} {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

func (c *change) chown(shown fuse.Owner) error {
	uid, setsUID := c.in.GetUID()
	gid, setsGID := c.in.GetGID()
	if (!setsUID || uid == shown.Uid) && (!setsGID || gid == shown.Gid) {
		return nil
	}
	if c.path != nil { // for the record: the owner that is shown need not be the storage's
		_ = c.view.Chown(*c.path, noAccount, noAccount)
	}
	return syscall.EPERM
}

const noAccount = -2

func (c *change) chmod() error {
	bits, ok := c.in.GetMode()
	switch {
	case !ok:
		return nil
	case c.link:
		return syscall.ENOTSUP
	}
	mode := goMode(bits)
	return c.either(func(path string) error { return c.view.Chmod(path, mode) }, func(f *vfs.File) error { return f.Chmod(mode) })
}

func (c *change) truncate() error {
	switch size, ok := c.in.GetSize(); {
	case !ok:
		return nil
	case c.given != nil:
		return c.given.file.Truncate(int64(size))
	case c.path == nil:
		return syscall.ESTALE
	default:
		return c.view.Truncate(*c.path, int64(size))
	}
}

func (c *change) chtimes() error {
	accessed, setsAccessed := c.in.GetATime()
	modified, setsModified := c.in.GetMTime()
	if _, truncated := c.in.GetSize(); truncated && c.in.Valid&fuse.FATTR_MTIME_NOW != 0 {
		modified, setsModified = time.Time{}, false
	}
	if !setsAccessed && !setsModified {
		return nil
	}
	return c.either(func(path string) error { return c.view.Lchtimes(path, accessed, modified) },
		func(f *vfs.File) error { return f.Chtimes(accessed, modified) })
}

func (c *change) either(byPath func(string) error, byHandle func(*vfs.File) error) error {
	err := error(syscall.EACCES)
	if c.path != nil {
		err = byPath(*c.path)
	}
	if errors.Is(err, syscall.EACCES) && c.writer != nil {
		return byHandle(c.writer.file)
	}
	return err
}

func (b *bridge) StatFs(_ cancel, header *fuse.InHeader, out *fuse.StatfsOut) fuse.Status {
	const block = 4096
	*out = fuse.StatfsOut{Bsize: block, Frsize: block, NameLen: 255}
	// Programs take a failure for a broken mount, and zero blocks for a full disk.
	usage := vfs.Usage{Bytes: 1 << 50, FreeBytes: 1 << 50, Entries: 1 << 30, FreeEntries: 1 << 30}
	b.at(header, func(view *vfs.FS, _ *node, path string) error {
		known, err := view.Usage(path)
		if err == nil {
			usage = known
		}
		return err
	})
	out.Blocks, out.Bfree, out.Bavail = usage.Bytes/block, usage.FreeBytes/block, usage.FreeBytes/block
	out.Files, out.Ffree = usage.Entries, usage.FreeEntries
	return fuse.OK
}
