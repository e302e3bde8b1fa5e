package s3fs

import (
	"io/fs"
	"time"
)

func withMode(mode fs.FileMode) func(*object) {
	return func(o *object) { o.mode = mode & storedBits }
}

func withTime(modified time.Time) func(*object) {
	return func(o *object) {
		if !modified.IsZero() {
			o.modified = modified
		}
	}
}

func (s *store) Chmod(name string, mode fs.FileMode) error { return s.amend(name, withMode(mode)) }

func (s *store) Chtimes(name string, _, modified time.Time) error {
	return s.amend(name, withTime(modified))
}

func (s *store) amend(name string, change func(*object)) error {
	return s.at(name, func(n *node) error { return n.amend(change) }, func(marker object) (err error) {
		next := marker.at(marker.key)
		switch change(&next); {
		case name == ".":
			s.root.Store(&next)
		case marker.etag == "":
			_, err = s.create(next, nil)
		case next.mode != marker.mode || !next.modified.Equal(marker.modified):
			_, err = s.restate(marker, next)
		}
		return err
	})
}
