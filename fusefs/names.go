//go:build linux || darwin

package fusefs

import (
	"os"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/fencefs/fencefs/vfs"
)

// arrive runs create, if there is one, and tells the kernel what stands at name.
func (b *bridge) arrive(header *fuse.InHeader, name string, out *fuse.EntryOut, create func(view *vfs.FS, path string) error) fuse.Status {
	return b.at(header, func(view *vfs.FS, parent *node, folder string) error {
		path := folder + "/" + name
		if create != nil {
			if err := create(view, path); err != nil {
				return err
			}
		}
		for {
			known := b.tree.child(parent, name)
			info, err := lstat(view, path)
			if err != nil {
				return err
			}
			if n, inode := b.tree.enterIf(known, parent, name, info); n != nil {
				b.fillEntry(out, n, inode, info)
				return nil
			}
		}
	})
}

func (b *bridge) Lookup(_ cancel, header *fuse.InHeader, name string, out *fuse.EntryOut) fuse.Status {
	return b.arrive(header, name, out, nil)
}

func (b *bridge) Mkdir(_ cancel, in *fuse.MkdirIn, name string, out *fuse.EntryOut) fuse.Status {
	return b.arrive(&in.InHeader, name, out, func(view *vfs.FS, path string) error {
		return view.Mkdir(path, goMode(in.Mode))
	})
}

func (b *bridge) Mknod(_ cancel, in *fuse.MknodIn, name string, out *fuse.EntryOut) fuse.Status {
	if in.Mode&syscall.S_IFMT != syscall.S_IFREG {
		return fuse.EPERM // a view has no way to make devices, pipes or sockets
	}
	return b.arrive(&in.InHeader, name, out, func(view *vfs.FS, path string) error {
		file, err := view.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, goMode(in.Mode))
		if err != nil {
			return err
		}
		return file.Close()
	})
}

func (b *bridge) Symlink(_ cancel, header *fuse.InHeader, target, name string, out *fuse.EntryOut) fuse.Status {
	return b.arrive(header, name, out, func(view *vfs.FS, path string) error { return view.SymlinkIfPossible(target, path) })
}

func (b *bridge) Readlink(_ cancel, header *fuse.InHeader) (target []byte, code fuse.Status) {
	code = b.at(header, func(view *vfs.FS, _ *node, path string) error {
		text, err := view.ReadlinkIfPossible(path)
		target = []byte(text)
		return err
	})
	return target, code
}

func (b *bridge) Link(_ cancel, in *fuse.LinkIn, name string, out *fuse.EntryOut) fuse.Status {
	if h := b.tree.unnamedHandle(in.Oldnodeid); h != nil {
		return b.publish(in, h, name, out)
	}
	defer b.kernel.expire(in.Oldnodeid) // its link count
	return b.arrive(&in.InHeader, name, out, func(view *vfs.FS, path string) error {
		_, source, err := b.tree.locate(in.Oldnodeid)
		if err != nil {
			return err
		}
		return view.Link(source, path)
	})
}

func (b *bridge) publish(in *fuse.LinkIn, h *handle, name string, out *fuse.EntryOut) fuse.Status {
	return b.at(&in.InHeader, func(view *vfs.FS, parent *node, folder string) error {
		if err := view.Publish(h.file, folder+"/"+name); err != nil {
			return err
		}
		b.tree.mu.Lock()
		parent.attach(name, h.node)
		h.unnamed = false
		b.tree.mu.Unlock()
		info, err := lstat(view, folder+"/"+name)
		if err == nil {
			b.enter(parent, name, info, out)
		}
		return err
	})
}

func (b *bridge) Unlink(_ cancel, header *fuse.InHeader, name string) fuse.Status {
	return b.remove(header, name, (*vfs.FS).Unlink)
}

func (b *bridge) Rmdir(_ cancel, header *fuse.InHeader, name string) fuse.Status {
	return b.remove(header, name, (*vfs.FS).Rmdir)
}

func (b *bridge) remove(header *fuse.InHeader, name string, remove func(*vfs.FS, string) error) fuse.Status {
	return b.at(header, func(view *vfs.FS, parent *node, folder string) error {
		err := remove(view, folder+"/"+name)
		if err == nil {
			b.tree.remove(parent, name)
		}
		return err
	})
}

func (b *bridge) Rename(_ cancel, in *fuse.RenameIn, name, newName string) fuse.Status {
	rename := (*vfs.FS).Rename
	switch in.Flags {
	case 0:
	case renameNoReplace:
		rename = (*vfs.FS).RenameNoReplace
	default: // exchanging and whiteouts are not operations that rights describe
		return fuse.EINVAL
	}
	return status(b.betweenFolders(in.NodeId, name, in.Newdir, newName, func(from, to *node, fromPath, toPath string) error {
		// A move across storages makes a new file, and later writes would go to the old one.
		if b.view.StorageOf(fromPath) != b.view.StorageOf(toPath) && b.tree.writingBelow(from, name) {
			return syscall.EXDEV
		}
		err := rename(b.as(&in.InHeader), fromPath, toPath)
		if err == nil {
			b.tree.move(from, name, to, newName)
		}
		return err
	}))
}
