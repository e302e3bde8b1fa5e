package s3fs

import (
	"errors"
	"path"
	"syscall"
)

// keepParent gives the folder that holds name a marker, or it would go with its last key.
func (s *store) keepParent(name string) error {
	if path.Dir(name) == "." {
		return nil
	}
	marker, err := s.markerOf(s.prefix + path.Dir(name))
	if err == nil && marker.etag == "" {
		_, err = s.create(marker, nil)
	}
	if errors.Is(err, syscall.EEXIST) {
		return nil
	}
	return err
}

func (s *store) Unlink(name string) error {
	return s.at(name, func(n *node) error {
		if err := s.keepParent(name); err != nil {
			return err
		}
		n.rescue()
		err := s.delete(n.key, condition{})
		if err == nil {
			n.orphan()
		}
		return err
	}, func(object) error { return syscall.EISDIR })
}

func (s *store) Rmdir(name string) error {
	if name == "." {
		return syscall.EBUSY
	}
	s.names.Lock()
	defer s.names.Unlock()
	defer s.seen.clear()
	marker, err := s.lookUp(name)
	if err == nil {
		err = s.emptyFolder(marker)
	}
	if err == nil {
		err = s.keepParent(name)
	}
	if err != nil {
		return err
	}
	return s.delete(marker.key, condition{})
}

// emptyFolder fails unless o is the marker of a folder with no key in it, valid or not.
func (s *store) emptyFolder(o object) error {
	if !o.isMarker() {
		return syscall.ENOTDIR
	}
	empty := true
	err := s.list(o.key, "", 2, func(key string) bool {
		empty = key == o.key
		return empty
	})
	if err == nil && !empty {
		return syscall.ENOTEMPTY
	}
	return err
}
