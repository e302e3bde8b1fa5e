package catalog

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

// store is a catalog in SQLite.
type store struct {
	content
	name   string // for messages
	path   string // absolute, links resolved
	lock   *fairLock
	stamp  *stampFile
	conn   *sqliteConn
	file   fs.FileInfo // the database as it was last seen
	closed bool
}

func (s *store) explain(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("catalog %q: %w", s.name, advise(err))
}

func (s *store) Lock() error {
	if s.closed {
		return s.explain(fs.ErrClosed)
	}
	if err := s.lock.acquire(); err != nil {
		return s.explain(err)
	}
	if err := s.stamp.settle(); err != nil {
		return s.explain(errors.Join(err, s.lock.release()))
	}
	return nil
}

func (s *store) Unlock() error { return s.explain(s.lock.release()) }

func (s *store) Stamp() (uint64, error) {
	value, err := s.stamp.get()
	return value, s.explain(err)
}

func (s *store) Close() error {
	if s.closed {
		return nil
	}
	s.closed = true
	var err error
	if s.conn != nil {
		err = s.conn.close()
	}
	if s.stamp != nil {
		err = errors.Join(err, s.stamp.file.Close())
	}
	if s.lock != nil {
		err = errors.Join(err, s.lock.release())
	}
	return s.explain(err)
}

// checkFiles fails if other processes would no longer open the files that this one has.
func (s *store) checkFiles() error {
	if s.closed {
		return fs.ErrClosed
	}
	info, err := stillThere(s.path, s.file)
	if err != nil {
		return err
	}
	if _, err := stillThere(s.path+stampSuffix, s.stamp.opened); err != nil {
		return err
	}
	if info.ModTime().Equal(s.file.ModTime()) && info.Size() == s.file.Size() {
		return nil
	}
	s.file = info
	return s.conn.forget()
}

func (s *store) view(body func() error) error {
	if err := s.checkFiles(); err != nil {
		return s.explain(err)
	}
	return s.explain(s.conn.read(body))
}

func (s *store) Read(since int64) (ledger.Update, error) {
	return viewed(s.view, func() (ledger.Update, error) { return s.readUpdate(since) })
}

func (s *store) Notes(on int64, prefix string) ([]engine.NoteRow, error) {
	return viewed(s.view, func() ([]engine.NoteRow, error) { return s.readNotes(on, prefix) })
}

func (s *store) dump() (ledger.Update, error) { return viewed(s.view, s.readEverything) }

func (s *store) Write(w ledger.Write) (int64, error) {
	if err := s.write(w, true); err != nil {
		return 0, s.explain(err)
	}
	return int64(s.latest), nil
}

func (s *store) load(w ledger.Write) error { return s.explain(s.write(w, false)) }

func (s *store) write(w ledger.Write, logged bool) error {
	if err := s.checkFiles(); err != nil {
		return err
	}
	if !s.lock.held() {
		return errUnlocked
	}
	after, err := s.stamp.begin()
	if err != nil {
		return err
	}
	if err = s.conn.write(w.Durable, func() error { return s.record(w, logged) }); err == nil {
		s.latest++
	}
	return errors.Join(err, s.stamp.set(after))
}
