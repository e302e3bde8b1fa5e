package catalog

import (
	"errors"
	"fmt"
)

const restart = "stop every fencefs that uses the catalog, put it in order, and start them again"

var (
	errReplaced  = errors.New("its content was replaced; " + restart)
	errUnlocked  = errors.New("a write needs the lock")
	errNotOneRow = damaged("a table that has one row has none or several")
)

func damaged(how string) error { return fmt.Errorf("it is damaged: %s; restore a backup", how) }

// database runs SQL as SQLite spells it.
type database interface {
	// once runs a statement that is not worth preparing.
	once(query string) error
	// exec may put a statement off, and its error with it, until the next query or the commit.
	exec(query string, args ...any) error
	// each calls visit for every row of the answer.
	each(query string, visit func(scanner) error, args ...any) error
	countTables(name string) (all, named int, err error)
}

type scanner interface{ Scan(into ...any) error }

// row reads an answer that must be exactly one row.
func row(db database, query string, into ...any) error {
	count := 0
	err := db.each(query, func(r scanner) error { count++; return r.Scan(into...) })
	if err == nil && count != 1 {
		return errNotOneRow
	}
	return err
}

// viewed runs read in a store's transaction, and gives no part of a result if that fails.
func viewed[T any](view func(body func() error) error, read func() (T, error)) (T, error) {
	var result, none T
	if err := view(func() (err error) { result, err = read(); return err }); err != nil {
		return none, err
	}
	return result, nil
}

// content reads and writes the tables of either database. Its methods run within a transaction.
type content struct {
	db database
	// format and latest are as they were last seen.
	format format
	latest number
	// last is the state as the last transaction found it or meant to leave it.
	last state
}

// state is the one row of the table of that name.
type state struct {
	number, lastID number
	intent, parked []byte
}

// readState starts every transaction. It fails if the content of the database has
// been exchanged for another, an earlier or a newer one.
func (s *content) readState() (state, error) {
	var now state
	f, err := readFormat(s.db)
	if err != nil {
		return now, err
	}
	query := `SELECT number, last_id, intent, parked FROM state`
	if f.version == 1 {
		query = `SELECT number, last_id, intent, NULL FROM state`
	}
	if err := row(s.db, query, &now.number, &now.lastID, &now.intent, &now.parked); err != nil {
		return now, err
	}
	if f.identity != s.format.identity || f.version < s.format.version || now.number < s.latest {
		return now, errReplaced
	}
	s.format, s.latest, s.last = f, now.number, now
	return now, nil
}
