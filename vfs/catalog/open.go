package catalog

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/fencefs/fencefs/vfs"
)

// Open opens the catalog at path, and creates it if there has never been one. An
// older format is brought up to date by the first write. Its folder must exist, on
// a local disk. Its files are made private to their owner.
//
// Open refuses a newer format, and a catalog that has been written to but whose
// database is now missing or empty: starting afresh would lift every stored ban.
func Open(path string) (*vfs.Catalog, error) {
	s := &store{name: filepath.Base(path)}
	if err := s.open(path); err != nil {
		_ = s.Close() // the first error is the one that matters
		return nil, s.explain(err)
	}
	return seal(s), nil
}

func (s *store) open(path string) (err error) {
	if s.path, err = resolve(path); err != nil {
		return err
	}
	if err := checkKinds(s.path); err != nil {
		return err
	}
	s.lock = newFairLock(s.path)
	if err := s.lock.acquire(); err != nil {
		return err
	}
	if s.stamp, err = openStamp(s.path); err != nil {
		return err
	}
	if err := s.openDatabase(); err != nil {
		return err
	}
	if s.file, err = os.Stat(s.path); err != nil {
		return err
	}
	if err := s.conn.read(func() error { _, err := s.readState(); return err }); err != nil {
		return err
	}
	if err := s.announce(); err != nil {
		return err
	}
	return s.lock.release()
}

func (s *store) openDatabase() error {
	stamp, err := s.stamp.get()
	if err != nil {
		return err
	}
	if !hasContent(s.path) && (stamp != 0 || hasContent(s.path+walSuffix)) {
		return s.lost()
	}
	if err := create(s.path); err != nil {
		return err
	}
	if s.conn, err = connect(s.path); err != nil {
		return err
	}
	s.db = s.conn
	found, err := findFormat(s.conn)
	if err != nil {
		return err
	}
	if found.version == 0 && stamp != 0 {
		return s.lost()
	}
	if err := errors.Join(tighten(s.path), s.conn.useWAL()); err != nil {
		return err
	}
	if found.version == 0 {
		if err := s.conn.write(true, func() error { return migrate(s.conn, found) }); err != nil {
			return err
		}
	}
	s.format, err = readFormat(s.conn)
	return err
}

// announce marks a database that was restored without its stamp file as one in use.
func (s *store) announce() error {
	stamp, err := s.stamp.get()
	if err != nil {
		return err
	}
	if stamp == 0 && s.latest > 0 {
		if _, err := s.stamp.begin(); err != nil {
			return err
		}
	}
	return s.stamp.settle()
}

func (s *store) lost() error {
	name := filepath.Base(s.path)
	return fmt.Errorf("it has been in use, but the database is missing or empty; restore it from a backup, "+
		"or delete %q and %q to start again with no shares, bans, owners or collections", name, name+"-*")
}
