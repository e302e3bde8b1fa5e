package s3fs

import (
	"io/fs"
	"os"
	"syscall"

	"github.com/fencefs/fencefs/vfs/internal/driver"
)

func (s *store) Open(name string, flag int, perm fs.FileMode) (f driver.File, info driver.Info, err error) {
	writes := flag&(os.O_WRONLY|os.O_RDWR) != 0
	if flag&os.O_CREATE != 0 {
		err = s.atFree(name, func(n *node) error {
			made, err := s.create(newObject(n.key, perm), nil)
			if err == nil {
				n.settle(made)
				f, info = n.open(writes)
			}
			return err
		})
		return f, info, err
	}
	err = s.at(name, func(n *node) error {
		if writes && flag&os.O_TRUNC != 0 {
			if err := n.truncate(0); err != nil {
				return err
			}
		}
		f, info = n.open(writes)
		return nil
	}, func(marker object) error {
		if writes {
			return syscall.EISDIR
		}
		info = s.infoOf(&marker)
		f = &folder{store: s, name: name, info: info}
		return nil
	})
	return f, info, err
}

func (s *store) Mkdir(name string, perm fs.FileMode) error {
	return s.atFree(name, func(n *node) error {
		if len(n.key) == maxKeyBytes {
			return syscall.ENAMETOOLONG
		}
		_, err := s.create(newObject(n.key+"/", perm), nil)
		return err
	})
}

// Clone copies on the server.
func (s *store) Clone(source driver.File, name string, perm fs.FileMode) error {
	from, ok := source.(*file)
	if !ok || from.node.store != s {
		return syscall.EXDEV
	}
	shown := from.node.shown.Load()
	if shown.dirty || shown.deleted {
		return syscall.EBUSY
	}
	return s.atFree(name, func(n *node) error {
		next := newObject(n.key, perm)
		next.size, next.carried = shown.size, shown.carried
		_, err := s.copyAnew(shown.object, next)
		return err
	})
}
