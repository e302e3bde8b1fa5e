package catalog

import (
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
	"github.com/fencefs/fencefs/vfs/internal/remote"
)

// postgresStore is a catalog in PostgreSQL. Reads, writes and the lock share one
// connection, so no write can arrive without the lock.
type postgresStore struct {
	content
	config   *pgx.ConnConfig
	conn     *postgresConn
	news     *news
	listener *listener

	patience, grace time.Duration
	// locked stays set until Unlock, even if the lock is lost.
	locked, closed bool
	// cleared is the number of a write on whose intent no other host is acting.
	cleared int64
	// inherited are the parked intents from before this host began to act.
	inherited []byte

	// known is the state as of the last read or write.
	known state
	// gaps and dialled are the count of gaps at the last read, and when conn was made.
	gaps, dialled uint64
}

func (s *postgresStore) explain(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("catalog %q: %w", nameOf(s.config), advisePostgres(err))
}

func (s *postgresStore) Stamp() (uint64, error) {
	t, err := s.news.current()
	return t.stamp, s.explain(err)
}

// use runs body with a connection. If an idle one turns out to be dead, it runs body
// once more with a new one, but never while the lock should be held.
func (s *postgresStore) use(body func() error) error {
	if s.closed {
		return fs.ErrClosed
	}
	t, err := s.news.current()
	if err != nil {
		return err
	}
	if t.gaps != s.dialled && !s.locked {
		s.conn.close() // what ended the listener's connection may have left this one hanging
	}
	if s.conn.ctx = t.fresh; !s.conn.conn.IsClosed() {
		if err = body(); err == nil || !s.conn.conn.IsClosed() {
			return err
		}
		s.conn.close()
		if _, silent := errors.AsType[silentError](err); silent || s.locked || t.fresh.Err() != nil {
			return err
		}
	}
	if s.locked {
		return errLockLost
	}
	conn, err := dial(t.fresh, s.config, remote.DefaultTimeout)
	if err != nil {
		return err
	}
	s.conn, s.db, s.dialled = conn, conn, t.gaps
	if err = body(); conn.conn.IsClosed() {
		conn.close()
	}
	return err
}

func (s *postgresStore) view(body func() error) error {
	var found sighting
	err := s.use(func() error {
		return s.conn.transact(beginRead, func() error {
			s.news.probe(s.conn, &found)
			return body()
		})
	})
	if err == nil {
		s.news.saw(found)
	}
	return s.explain(err)
}

// Read asks the server only if there may be something new, or under the lock. So an
// outage shorter than maxAge neither fails nor holds up those who only read.
func (s *postgresStore) Read(since int64) (ledger.Update, error) {
	t, err := s.news.current()
	if err != nil {
		return ledger.Update{}, s.explain(err)
	}
	if t.gaps != s.gaps {
		since = -1
	}
	if since == int64(s.known.number) && since >= max(t.seen.number, t.heard) && !s.locked {
		update, err := s.known.update()
		return update, s.explain(err)
	}
	update, err := viewed(s.view, func() (ledger.Update, error) { return s.readUpdate(since) })
	if err == nil {
		s.known, s.gaps = s.last, t.gaps
	}
	return update, err
}

func (s *postgresStore) Notes(on int64, prefix string) ([]engine.NoteRow, error) {
	return viewed(s.view, func() ([]engine.NoteRow, error) { return s.readNotes(on, prefix) })
}

func (s *postgresStore) dump() (ledger.Update, error) { return viewed(s.view, s.readEverything) }

func (s *postgresStore) Write(w ledger.Write) (int64, error) {
	if err := s.write(w, true); err != nil {
		return 0, s.explain(err)
	}
	return int64(s.latest), nil
}

func (s *postgresStore) load(w ledger.Write) error { return s.explain(s.write(w, false)) }

func (s *postgresStore) write(w ledger.Write, logged bool) error {
	if !s.locked {
		return errUnlocked
	}
	var before, after sighting
	acting := logged && s.announces(w)
	err := s.use(func() error {
		return s.conn.transact(beginWrite, func() error {
			s.news.probe(s.conn, &before)
			if err := s.record(w, logged); err != nil {
				return err
			}
			s.conn.queue(`UPDATE state SET acting = $1 WHERE acting <> $1`, acting)
			s.news.probe(s.conn, &after)
			return s.conn.exec(notifySQL)
		})
	})
	if err != nil {
		s.news.update((*tidings).miss) // the commit may have been made
		return err
	}
	s.latest, s.cleared, s.known = s.last.number, after.number, s.last
	s.listener.acting.Store(acting)
	s.news.saw(after)
	return nil
}

func (s *postgresStore) Close() error {
	if s.closed {
		return nil
	}
	s.closed, s.locked = true, false
	s.listener.close()
	s.conn.close()
	s.news.update(func(t *tidings) { t.fault = fs.ErrClosed })
	return nil
}
