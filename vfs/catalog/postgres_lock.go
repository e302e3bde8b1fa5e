package catalog

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

// The keys of the advisory locks are part of the format.
const (
	// changeLock is the catalog's lock. The server queues those who wait for it.
	changeLock int64 = 0x66656e63_65667301
	// authorLock is held by the listener of a host that is acting on an intent.
	authorLock = changeLock + 1
)

// authorGrace is the time that an author has to connect again and take authorLock.
const authorGrace = time.Second

var errLockLost = errors.New("the connection that held the lock was lost; try again")

func (s *postgresStore) Lock() error {
	err := s.use(func() error {
		err := s.await(`SELECT pg_advisory_lock($1)`, changeLock)
		if err == nil {
			err = s.awaitAuthor()
		}
		if err != nil {
			s.release()
		}
		return err
	})
	s.locked = err == nil
	return s.explain(err)
}

// await takes a lock, or gives up when patience ends.
func (s *postgresStore) await(query string, lock int64) error {
	s.conn.timeout += s.patience
	defer func() { s.conn.timeout -= s.patience }()
	s.conn.queue(fmt.Sprintf(`SELECT set_config('lock_timeout', '%d', true)`, s.patience.Milliseconds()))
	s.conn.queue(query, lock)
	err := s.conn.flush()
	if codeOf(err) == codeLockWait {
		return lockTimeout(s.patience)
	}
	return err
}

// announces reports whether w holds an intent that this host is about to act on, or
// still acting on. One that merely stays parked should hold up nobody.
func (s *postgresStore) announces(w ledger.Write) bool {
	if !s.listener.acting.Load() {
		s.inherited = s.known.parked
	}
	return w.Intent != nil || slices.ContainsFunc(w.Parked, func(intent ledger.Intent) bool {
		encoded, err := encodeParked([]ledger.Intent{intent})
		return err != nil || !bytes.Contains(s.inherited, encoded)
	})
}

// awaitAuthor keeps an intent from being settled while its author is still changing the
// storage. That a lock is free shows only that its holder's connection has ended, as
// all do when the server restarts.
func (s *postgresStore) awaitAuthor() error {
	var found sighting
	s.news.probe(s.conn, &found)
	if err := s.conn.flush(); err != nil {
		return err
	}
	if s.news.saw(found); !found.acting || found.number == s.cleared {
		return nil
	}
	time.Sleep(s.grace)
	err := s.await(`SELECT pg_advisory_xact_lock($1)`, authorLock)
	if err == nil {
		s.cleared = found.number
	}
	return err
}

// Unlock cannot fail, since the lock ends with the connection.
func (s *postgresStore) Unlock() error {
	if s.locked {
		s.locked = false
		s.listener.acting.Store(false)
		s.conn.ctx = s.news.now.Load().fresh
		s.release()
	}
	return nil
}

func (s *postgresStore) release() {
	if s.conn.queue(`SELECT pg_advisory_unlock_all()`); s.conn.flush() != nil {
		s.conn.close()
	}
}
