package ledger

import (
	"io/fs"
	"sync"

	"github.com/fencefs/fencefs/policy/engine"
)

// serial makes one call on a store at a time, so that reading notes need wait only
// for that call, and not for a whole change.
type serial struct {
	mu     sync.Mutex
	store  Store
	closed bool
}

var _ Store = (*serial)(nil)

func (s *serial) Stamp() (uint64, error) { return s.store.Stamp() }

func (s *serial) Lock() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.store.Lock()
}

func (s *serial) Unlock() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.store.Unlock()
}

func (s *serial) Read(since int64) (Update, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.store.Read(since)
}

func (s *serial) Write(w Write) (int64, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.store.Write(w)
}

func (s *serial) Notes(on int64, prefix string) ([]engine.NoteRow, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return nil, fs.ErrClosed
	}
	return s.store.Notes(on, prefix)
}

func (s *serial) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	return s.store.Close()
}
