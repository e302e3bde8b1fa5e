package catalog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/remote"
)

const (
	defaultMaxAge = 5 * time.Second
	leastMaxAge   = 100 * time.Millisecond
)

// postgresColumns are part of the format, and only PostgreSQL has them.
//
// Each write in the log has a random mark: a database that was restored and then written
// to may reach the old numbers again, but not with the old marks. acting tells that the
// author of the last write went on to change a storage.
const postgresColumns = `ALTER TABLE changes ADD COLUMN mark BIGINT NOT NULL DEFAULT 1 + (random() * 1e15)::bigint;
	ALTER TABLE state ADD COLUMN acting BOOLEAN NOT NULL DEFAULT false`

// OpenPostgres opens a catalog that several hosts can share, and creates its tables if
// the database has none. url is postgres://USER@HOST/DATABASE, with libpq's parameters
// and variables. It must hold no password: that comes from PGPASSWORD or PGPASSFILE.
//
// Changes made on other hosts arrive a moment later. If the server has not confirmed for
// maxAge that none was missed, the catalog fails until it does. maxAge is at least
// 100 ms, or 0 for 5 s.
func OpenPostgres(url string, maxAge time.Duration) (*vfs.Catalog, error) {
	if maxAge = cmp.Or(maxAge, defaultMaxAge); maxAge < leastMaxAge {
		return nil, fmt.Errorf("the catalog's maximum age is %v; make it %v or more", maxAge, leastMaxAge)
	}
	s, err := connectPostgres(url)
	if err != nil {
		return nil, err
	}
	if err := s.open(maxAge); err != nil {
		s.conn.close()
		return nil, s.explain(err)
	}
	return seal(s), nil
}

// CheckPostgres reports what would stop [OpenPostgres], and creates nothing.
func CheckPostgres(url string) error {
	s, err := connectPostgres(url)
	if err != nil {
		return err
	}
	defer s.conn.close()
	if s.format, err = findPostgresFormat(s.conn); err == nil && s.format.version != 0 {
		_, err = s.readState()
	}
	return s.explain(err)
}

func connectPostgres(url string) (*postgresStore, error) {
	config, err := parseURL(url)
	if err != nil {
		return nil, err
	}
	s := &postgresStore{config: config, patience: lockPatience, grace: authorGrace}
	if s.conn, err = dial(context.Background(), config, remote.DefaultTimeout); err != nil {
		return nil, s.explain(err)
	}
	s.db = s.conn
	return s, nil
}

// findPostgresFormat is findFormat, but refuses an empty database where no table can be made.
func findPostgresFormat(c *postgresConn) (format, error) {
	found, err := findFormat(c)
	if err != nil || found.version != 0 {
		return found, err
	}
	var allowed bool
	err = row(c, `SELECT coalesce(has_schema_privilege(current_schema(), 'CREATE'), false)`, &allowed)
	if err == nil && !allowed {
		err = errors.New("the user has no schema in which to create tables; make the user the owner of the database")
	}
	return found, err
}

func (s *postgresStore) open(maxAge time.Duration) (err error) {
	if s.format, err = findPostgresFormat(s.conn); err == nil && s.format.version == 0 {
		err = s.create()
	}
	if err != nil {
		return err
	}
	s.news = newNews(s.format.identity, maxAge)
	s.listener, err = listen(s.config, s.news)
	return err
}

// create lets the first of several hosts make the tables.
func (s *postgresStore) create() error {
	return s.conn.transact(beginWrite, func() error {
		if err := s.await(`SELECT pg_advisory_xact_lock($1)`, changeLock); err != nil {
			return err
		}
		found, err := findFormat(s.conn)
		if err == nil && found.version == 0 {
			if err = migrate(s.conn, found); err == nil {
				err = s.conn.once(postgresColumns)
			}
		}
		if err == nil {
			s.format, err = readFormat(s.conn)
		}
		return err
	})
}
