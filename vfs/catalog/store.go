package catalog

import (
	"errors"
	"fmt"
	"io/fs"
)

const restart = "stop every fencefs that uses the catalog, put it in order, and start them again"

func damaged(how string) error { return fmt.Errorf("it is damaged: %s; restore a backup", how) }

// store implements ledger.Store.
type store struct {
	name  string // for messages
	path  string // absolute, links resolved
	lock  *fairLock
	stamp *stampFile
	db    *database
	// file, format and latest are the database as it was last seen.
	file   fs.FileInfo
	format format
	latest number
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
	if s.db != nil {
		err = s.db.close()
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
	return s.db.forget()
}

// state is the one row of the table of that name.
type state struct {
	number, lastID number
	intent, parked []byte
}

// readState starts every transaction. It fails if the content of the database has
// been exchanged for another, an earlier or a newer one.
func (s *store) readState() (state, error) {
	var now state
	f, err := readFormat(s.db)
	if err != nil {
		return now, err
	}
	query := `SELECT number, last_id, intent, parked FROM state`
	if f.version == 1 {
		query = `SELECT number, last_id, intent, NULL FROM state`
	}
	if err := s.db.row(query, &now.number, &now.lastID, &now.intent, &now.parked); err != nil {
		return now, err
	}
	if f.identity != s.format.identity || f.version < s.format.version || now.number < s.latest {
		return now, errors.New("its content was replaced; " + restart)
	}
	s.format, s.latest = f, now.number
	return now, nil
}
