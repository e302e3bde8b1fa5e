package s3fs

import (
	"errors"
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

// visit holds the node of a name, and runs the function for what is there: with the node,
// or with the marker of a folder.
func (s *store) visit(name string, onFile func(*node) error, onFolder func(object) error, onNothing func(*node) error) error {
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
	switch {
	case err == nil:
		return onFolder(marker)
	case errors.Is(err, syscall.ENOENT):
		return onNothing(n)
	}
	return err
}

// at is visit for an entry that has to exist.
func (s *store) at(name string, onFile func(*node) error, onFolder func(object) error) error {
	return s.visit(name, onFile, onFolder, func(*node) error { return syscall.ENOENT })
}

// atFree runs create with the node of a name at which there is nothing. Another process
// can still be quicker, which create must let the server decide.
func (s *store) atFree(name string, create func(*node) error) error {
	return s.visit(name, func(*node) error { return syscall.EEXIST }, func(object) error { return syscall.EEXIST }, create)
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
