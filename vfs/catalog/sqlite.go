package catalog

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"strings"

	"modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"
)

// sqliteConn is one connection to SQLite.
type sqliteConn struct {
	pool     *sql.DB
	conn     *sql.Conn
	prepared map[string]*sql.Stmt
	durable  bool
}

// connect changes nothing in the file, which must exist.
func connect(path string) (*sqliteConn, error) {
	address := url.URL{
		Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"),
		RawQuery: url.Values{"mode": {"rw"}, "_pragma": {
			"busy_timeout(10000)", "synchronous(NORMAL)", "fullfsync(1)", "journal_size_limit(16777216)",
		}}.Encode(),
	}
	pool, err := sql.Open("sqlite", address.String())
	if err != nil {
		return nil, err
	}
	conn, err := pool.Conn(context.Background())
	if err != nil {
		return nil, errors.Join(err, pool.Close())
	}
	return &sqliteConn{pool: pool, conn: conn, prepared: map[string]*sql.Stmt{}}, nil
}

func (db *sqliteConn) close() error {
	var err error
	for _, statement := range db.prepared {
		err = errors.Join(err, statement.Close())
	}
	return errors.Join(err, db.conn.Close(), db.pool.Close())
}

func (db *sqliteConn) useWAL() error {
	var mode text
	if err := db.conn.QueryRowContext(context.Background(), `PRAGMA journal_mode = WAL`).Scan(&mode); err != nil {
		return err
	}
	if mode != "wal" {
		return errors.New("its file system does not support SQLite's write-ahead log; put it on a local disk")
	}
	return nil
}

func (db *sqliteConn) countTables(name string) (all, named int, err error) {
	const query = `SELECT count(*), count(CASE WHEN name = $1 THEN 1 END) FROM sqlite_schema`
	err = db.conn.QueryRowContext(context.Background(), query, name).Scan(&all, &named)
	return all, named, err
}

// forget drops cached pages, which would hide damage to the file.
func (db *sqliteConn) forget() error { return db.once(`PRAGMA shrink_memory`) }

func (db *sqliteConn) once(query string) error {
	_, err := db.conn.ExecContext(context.Background(), query)
	return err
}

func (db *sqliteConn) prepare(query string) (*sql.Stmt, error) {
	if statement := db.prepared[query]; statement != nil {
		return statement, nil
	}
	statement, err := db.conn.PrepareContext(context.Background(), query)
	if err == nil {
		db.prepared[query] = statement
	}
	return statement, err
}

func (db *sqliteConn) exec(query string, args ...any) error {
	statement, err := db.prepare(query)
	if err == nil {
		_, err = statement.Exec(args...)
	}
	return err
}

// each calls visit for every row of the answer.
func (db *sqliteConn) each(query string, visit func(scanner) error, args ...any) error {
	statement, err := db.prepare(query)
	if err != nil {
		return err
	}
	rows, err := statement.Query(args...)
	if err != nil {
		return err
	}
	for err == nil && rows.Next() {
		err = visit(rows)
	}
	return errors.Join(err, rows.Err(), rows.Close())
}

func (db *sqliteConn) read(body func() error) error { return db.transact(`BEGIN`, body) }

func (db *sqliteConn) write(durable bool, body func() error) error {
	if durable != db.durable {
		pragma := `PRAGMA synchronous = NORMAL`
		if durable {
			pragma = `PRAGMA synchronous = FULL`
		}
		if err := db.once(pragma); err != nil {
			return err
		}
		db.durable = durable
	}
	return db.transact(`BEGIN IMMEDIATE`, body)
}

// transact does without sql.Tx, which costs a goroutine for each transaction.
func (db *sqliteConn) transact(begin string, body func() error) error {
	if err := db.exec(begin); err != nil {
		return err
	}
	err := body()
	if err == nil {
		err = db.exec(`COMMIT`)
	}
	if err != nil {
		_ = db.once(`ROLLBACK`) // fails if SQLite has rolled back already
	}
	return err
}

// advise adds the next step to SQLite's reports of damage.
func advise(err error) error {
	if cause, ok := errors.AsType[*sqlite.Error](err); ok {
		switch cause.Code() & 0xff {
		case codes.SQLITE_CORRUPT, codes.SQLITE_NOTADB, codes.SQLITE_ERROR:
			return fmt.Errorf("it is damaged, or not a catalog (%w); check the path, or restore a backup", err)
		}
	}
	return err
}
