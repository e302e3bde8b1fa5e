package s3fs

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// store is the driver: files and folders on the keys below a prefix.
type store struct {
	*bucket
	prefix      string // empty, or with a slash at its end
	spoolFolder string
	device      uint64
	opened      time.Time
	// root is not stored, so that the storage can be seen without its server.
	root   atomic.Pointer[object]
	seen   seenFolders
	closed atomic.Bool

	// Each of these has an element for every request of its kind that is under way.
	sending, fetching, describing chan struct{}

	// names is held exclusively to rename and to delete a folder, and shared by whatever
	// else holds a node. It comes before a node's lock, which comes before mu.
	names sync.RWMutex
	mu    sync.Mutex
	nodes map[string]*node
}

var _ interface {
	driver.Driver
	driver.Remote
	driver.Exact
	driver.Cloner
} = (*store)(nil)

func newStore(b *bucket, prefix, spoolFolder string) *store {
	b.within(prefix)
	s := &store{
		bucket: b, prefix: prefix, spoolFolder: spoolFolder, device: hashOf(b.gate.Server), opened: time.Now(), nodes: map[string]*node{},
		sending: make(chan struct{}, uploads), fetching: make(chan struct{}, chunksInAll), describing: make(chan struct{}, lookups),
	}
	s.root.Store(new(s.impliedFolder(path.Clean(prefix))))
	return s
}

func (s *store) RenamesAtomically() bool { return false }

func (s *store) ExactNames() bool { return true }

func (s *store) Lstat(name string) (driver.Info, error) {
	o, err := s.lookUp(name)
	if err != nil {
		return driver.Info{}, err
	}
	return s.infoOf(&o), nil
}

// at runs onFile with the node of the file at name, or onFolder with the marker of the folder.
func (s *store) at(name string, onFile func(*node) error, onFolder func(object) error) error {
	if name == "." {
		return onFolder(*s.root.Load())
	}
	s.names.RLock()
	defer s.names.RUnlock()
	key, err := s.keyOf(name)
	if err != nil {
		return err
	}
	n, err := s.holdFresh(key)
	defer n.letGo()
	if err == nil {
		return onFile(n)
	}
	var marker object
	if errors.Is(err, syscall.ENOENT) {
		marker, err = s.folderAt(key)
	}
	if err != nil {
		return err
	}
	return onFolder(marker)
}

// atFree runs create with the node of a name at which there is nothing. Another process
// can still be quicker, which create must let the server decide.
func (s *store) atFree(name string, create func(*node) error) error {
	if name == "." {
		return syscall.EEXIST
	}
	s.names.RLock()
	defer s.names.RUnlock()
	key, err := s.keyOf(name)
	if err != nil {
		return err
	}
	n, err := s.holdFresh(key)
	defer n.letGo()
	if errors.Is(err, syscall.ENOENT) {
		_, err = s.folderAt(key)
	}
	switch {
	case err == nil:
		return syscall.EEXIST
	case !errors.Is(err, syscall.ENOENT):
		return err
	}
	return create(n)
}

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

func withMode(mode fs.FileMode) func(*object) {
	return func(o *object) { o.mode = mode & (fs.ModePerm | fs.ModeSticky) }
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

func (s *store) Symlink(_, _ string) error { return syscall.ENOTSUP }

func (s *store) Link(_, _ string) error { return syscall.ENOTSUP }

func (s *store) Readlink(name string) (string, error) {
	if _, err := s.lookUp(name); err != nil {
		return "", err
	}
	return "", syscall.EINVAL
}

// Close stores, or else keeps, what open files have written.
func (s *store) Close() (err error) {
	s.names.Lock()
	defer s.names.Unlock()
	s.closed.Store(true)
	for _, n := range s.holdBelow("") {
		if failed := n.lastCommit(); failed != nil {
			err = failed
		}
		n.discard()
		n.letGo()
	}
	s.transport.CloseIdleConnections()
	return err
}
