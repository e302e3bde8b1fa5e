//go:build linux || darwin

package fusefs

import (
	"io/fs"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/fencefs/fencefs/vfs"
)

func reply(dest, value []byte, code fuse.Status) (uint32, fuse.Status) {
	switch {
	case code != fuse.OK:
		return 0, code
	case copy(dest, value) < len(value):
		return uint32(len(value)), fuse.ERANGE
	}
	return uint32(len(value)), fuse.OK
}

func (b *bridge) GetXAttr(_ cancel, header *fuse.InHeader, key string, dest []byte) (uint32, fuse.Status) {
	if header.Uid != b.owner.Uid { // outside "user.", the kernel lets any account ask
		return 0, fuse.EACCES
	}
	if key == refusalsKey {
		return reply(dest, b.refusals.encode(), fuse.OK)
	}
	var value []byte
	code := b.about(header, func(view *vfs.FS, _ *node, path string) (err error) {
		value, err = view.Getxattr(path, key)
		return err
	})
	return reply(dest, value, code)
}

func (b *bridge) ListXAttr(_ cancel, header *fuse.InHeader, dest []byte) (uint32, fuse.Status) {
	var list []byte
	code := b.about(header, func(view *vfs.FS, n *node, path string) error {
		if n.kind == fs.ModeSymlink {
			return nil
		}
		keys, err := view.Listxattr(path)
		for _, key := range keys {
			list = append(append(list, key...), 0)
		}
		return err
	})
	return reply(dest, list, code)
}

func (b *bridge) SetXAttr(_ cancel, in *fuse.SetXAttrIn, key string, value []byte) fuse.Status {
	return b.about(&in.InHeader, func(view *vfs.FS, _ *node, path string) error {
		return view.Setxattr(path, key, value, int(in.Flags))
	})
}

func (b *bridge) RemoveXAttr(_ cancel, header *fuse.InHeader, key string) fuse.Status {
	return b.about(header, func(view *vfs.FS, _ *node, path string) error { return view.Removexattr(path, key) })
}
