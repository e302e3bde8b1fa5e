package vfs

import (
	"errors"
	"io/fs"
	"sync"
	"sync/atomic"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

// System is a policy and the storages that it guards. It is safe for concurrent use.
type System struct {
	state        atomic.Pointer[state]
	ledger       atomic.Pointer[ledger.Ledger] // nil without a catalog
	audit        atomic.Pointer[auditor]
	uploadFolder atomic.Pointer[func(user, configured string) string]
	pins         *pins

	mu       sync.Mutex // for Reload, Close and watchers
	closed   bool
	drivers  *openDrivers
	watchers map[*func()]struct{}
}

// New returns a system that guards storages with the policy in spec. Every
// storage in spec that is online needs a file system: any afero.Fs, though for a
// folder on this machine localfs is safer and faster. From then on the system
// owns those that are an [io.Closer], and closes them. A wrong spec gives a
// [policy.Problems].
func New(spec policy.Spec, storages map[string]afero.Fs, opts ...Option) (*System, error) {
	s := &System{pins: &pins{}, drivers: &openDrivers{}, watchers: map[*func()]struct{}{}}
	s.state.Store(&state{localLayout: &layout{}})
	if err := s.Reload(spec, storages, opts...); err != nil {
		return nil, err
	}
	return s, nil
}

// Reload replaces the policy, whole or not at all. Every view judges its next
// operation by the new one; open files keep their rights. A storage left out of
// storages keeps its file system. One that is replaced or dropped is closed when
// nothing uses it any longer, and must not be given again.
func (s *System) Reload(spec policy.Spec, storages map[string]afero.Fs, opts ...Option) error {
	var given options
	for _, opt := range opts {
		opt(&given)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return fs.ErrClosed
	}
	next, err := s.state.Load().successor(spec, storages)
	if err == nil {
		err = s.fitCatalog(next, given.catalog)
	}
	if err != nil {
		return err
	}
	s.drivers.adopt(next)
	s.state.Store(next)
	s.notify()
	return nil
}

// notify needs mu held.
func (s *System) notify() {
	for watcher := range s.watchers {
		(*watcher)()
	}
}

// As returns the view of a user whom the policy names, or of [policy.Guest]. If
// a reload removes the user, the view is refused everything.
func (s *System) As(user string) (*FS, error) {
	return s.view(user, func(p *engine.Policy) (*engine.Subject, error) { return p.User(user) })
}

// For returns the view of someone whom the caller has authenticated. It is cheap
// enough to call for each request. The policy must define the groups. It need not name
// the user, but if it does, that user's groups, mounts, tables, rules and administrator
// flag apply too.
//
// Names are compared exactly, but on a storage that folds case "Bob" and "bob" get the
// same {user} folder: pass each person's name in one spelling.
func (s *System) For(id policy.Identity) (*FS, error) {
	id.Groups = append([]string(nil), id.Groups...)
	return s.view(id.Name, func(p *engine.Policy) (*engine.Subject, error) { return p.Identify(id) })
}

// SetUploadFolder lets choose override [FS.UploadFolder]. It is given the folder
// that the policy names, or "", and returns a path from the top of the system.
// The user still needs the rights to add there.
func (s *System) SetUploadFolder(choose func(user, configured string) string) {
	s.uploadFolder.Store(&choose)
}

// Close closes the storages and the catalog. Views are refused everything from then on.
func (s *System) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	var err error
	if l := s.ledger.Load(); l != nil {
		err = l.Close()
	}
	empty, _ := engine.New(policy.Spec{}) // an empty spec has nothing to be wrong
	s.state.Store(&state{policy: empty, localLayout: s.state.Load().localLayout})
	s.pins.releaseAll()
	return errors.Join(err, s.drivers.closeAll())
}

// OnReload calls notify after each reload of the view's system, and soon after
// shares or collections change, until stop is called. notify must return quickly, and must not reload or close the system.
func (v *FS) OnReload(notify func()) (stop func()) {
	s := v.session.system
	s.mu.Lock()
	defer s.mu.Unlock()
	s.watchers[&notify] = struct{}{}
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.watchers, &notify)
	}
}
