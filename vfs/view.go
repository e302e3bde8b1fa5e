package vfs

import (
	"sync/atomic"
	"syscall"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy/engine"
)

// FS is one user's view of a [System]. It is safe for concurrent use, and needs
// no closing. Paths with and without a leading slash mean the same, and ".."
// stops at the root.
type FS struct {
	session   *session
	root      string // "" for the whole system, else a path without links
	pid       func() int
	scratch   scratchNames
	onRefusal func(Event)
	progress  func(int64)
	deleted   int64 // the deleted file that calls on versions are about, or 0
}

var _ interface {
	afero.Fs
	afero.Symlinker
} = (*FS)(nil)

// session is what the views derived from one As or For have in common.
type session struct {
	system   *System
	user     string
	identify func(*engine.Policy) (*engine.Subject, error)
	bound    atomic.Pointer[binding]
	claims   claims
}

// binding is the user as one state sees them.
type binding struct {
	*state
	subject *engine.Subject
	records *engine.Records // nil without a catalog
}

func (s *System) view(user string, identify func(*engine.Policy) (*engine.Subject, error)) (*FS, error) {
	current := s.state.Load()
	subject, err := identify(current.policy)
	if err != nil {
		return nil, err
	}
	v := &FS{session: &session{system: s, user: user, identify: identify}}
	v.session.bound.Store(&binding{state: current, subject: subject})
	return v, nil
}

func (s *session) binding() *binding {
	b, current := s.bound.Load(), s.system.state.Load()
	var records *engine.Records
	if l := s.system.ledger.Load(); l != nil {
		records = l.Records()
	}
	if b.state != current || b.records != records {
		subject, err := s.identify(current.policy)
		if err != nil {
			subject = engine.Nobody(s.user)
		}
		b = &binding{current, subject.WithRecords(records), records}
		s.bound.Store(b)
	}
	return b
}

// Name returns "fencefs".
func (v *FS) Name() string { return "fencefs" }

// Sub returns a view whose root is the folder dir. No path or link leads out of it.
func (v *FS) Sub(dir string) (*FS, error) {
	c := v.begin(dir)
	e, err := c.findToDescribe(dir, follow)
	if err == nil && !e.isFolder() {
		err = syscall.ENOTDIR
	}
	if err := c.end("sub", dir, err); err != nil {
		return nil, err
	}
	sub := *v
	if sub.root = e.path; sub.root == "/" {
		sub.root = ""
	}
	return &sub, nil
}

// StorageOf returns the name of the storage in which a path lies, going by its
// text alone. It returns "" for the top of the system.
func (v *FS) StorageOf(name string) string {
	p, _ := v.absolute(name)
	return engine.StorageName(p)
}

// WithProgress returns a view that tells report of each chunk of bytes that Copy,
// Upload, Zip or a move across storages writes.
func (v *FS) WithProgress(report func(bytes int64)) *FS {
	derived := *v
	derived.progress = report
	return &derived
}

// WithProcess returns a view whose audit events carry the process id that pid
// returns. It is called only when there is an event.
func (v *FS) WithProcess(pid func() int) *FS {
	derived := *v
	derived.pid = pid
	return &derived
}
