//go:build linux || darwin

package fusefs

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/fencefs/fencefs/vfs"
)

func (b *bridge) OpenDir(_ cancel, in *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	return b.at(&in.InHeader, func(view *vfs.FS, n *node, path string) error {
		reloads := b.reloads.Load()
		opened, err := view.OpenFile(path, os.O_RDONLY|syscall.O_DIRECTORY|syscall.O_NOFOLLOW, 0)
		if err != nil {
			return err
		}
		file, _ := opened.(*vfs.File)
		h := newHandle(n, file)
		h.path, h.reloads = path, reloads
		b.tree.mu.Lock()
		defer b.tree.mu.Unlock()
		out.Fh = b.tree.hold(h)
		return nil
	})
}

func (b *bridge) ReadDir(_ cancel, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	return b.list(in, func(_ *handle, e fuse.DirEntry, _ fs.FileInfo) bool { return out.AddDirEntry(e) })
}

// ReadDirPlus saves the lookups that usually follow a listing. A handle from
// before a reload or a rename still lists, but its findings are not cached.
func (b *bridge) ReadDirPlus(_ cancel, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	lock, _, path, err := b.pin(in.NodeId, b.tree.pathLock)
	defer lock.RUnlock()
	return b.list(in, func(h *handle, e fuse.DirEntry, info fs.FileInfo) bool {
		entry := out.AddDirLookupEntry(e)
		if entry != nil && info != nil && err == nil && path == h.path && h.reloads == b.reloads.Load() {
			b.enter(h.node, e.Name, info, entry)
		}
		return entry != nil
	})
}

var dots = [...]string{".", ".."}

// list calls add until the reply is full. An offset is a place in the snapshot
// taken at offset 0, so it stays valid whatever is deleted meanwhile.
func (b *bridge) list(in *fuse.ReadIn, add func(*handle, fuse.DirEntry, fs.FileInfo) bool) fuse.Status {
	return b.with(in.Fh, func(h *handle) error {
		h.mu.Lock()
		defer h.mu.Unlock()
		if in.Offset == 0 || h.entries == nil {
			if err := h.readEntries(); err != nil {
				return err
			}
		}
		for i := in.Offset; i < uint64(len(dots)+len(h.entries)); i++ {
			e, info := b.listed(h, int(i))
			if e.Off = i + 1; e.Name != "" && !add(h, e, info) {
				break
			}
		}
		return nil
	})
}

func (h *handle) readEntries() (err error) {
	if _, err = h.file.Seek(0, io.SeekStart); err == nil {
		h.entries, err = h.file.ReadDir(-1)
	}
	if err != nil { // or reading on would find an empty folder
		h.entries = nil
	}
	return err
}

// listed returns no name for an entry that has been deleted, and no info where there is none.
func (b *bridge) listed(h *handle, i int) (fuse.DirEntry, fs.FileInfo) {
	if i < len(dots) {
		return fuse.DirEntry{Name: dots[i], Mode: syscall.S_IFDIR, Ino: b.tree.inodeAbove(h.node, i)}, nil
	}
	entry := h.entries[i-len(dots)]
	info, err := entry.Info()
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fuse.DirEntry{}, nil
	case err != nil:
		return fuse.DirEntry{Name: entry.Name(), Mode: unixMode(entry.Type())}, nil
	}
	return fuse.DirEntry{Name: entry.Name(), Mode: unixMode(info.Mode()), Ino: b.tree.inodeIn(h.node, entry.Name(), info)}, info
}
