package catalog

import (
	"crypto/rand"
	"errors"
	"fmt"
)

// migrations[n] takes a catalog from version n to n+1. One that has been released
// never changes. A migration that alters a row's columns must also empty the
// change log and convert the intents, which hold rows in their encoded form.
//
// An older version is read as it is, and migrated by the first write. So merely
// looking at a catalog neither changes it nor stops the older releases that use it.
//
// The table format stays as it is in every version. The SQL is SQLite's, and
// inPostgres translates it.
var migrations = [][]string{{
	`CREATE TABLE format (version INTEGER NOT NULL, identity TEXT NOT NULL)`,
	`CREATE TABLE state (number BIGINT NOT NULL, last_id BIGINT NOT NULL, intent BLOB)`,
	`INSERT INTO state (number, last_id) VALUES (0, 0)`,
	`CREATE TABLE changes (number ` + key + `, changes BLOB)`,
	`CREATE TABLE entries (id ` + key + `, parent BIGINT NOT NULL, name BLOB NOT NULL,
		folder SMALLINT NOT NULL, owner TEXT NOT NULL)`,
	`CREATE TABLE collections (id ` + key + `, name BLOB NOT NULL, owner TEXT NOT NULL)`,
	`CREATE TABLE rules (id ` + key + `, target BIGINT NOT NULL, place BIGINT NOT NULL,
		who TEXT NOT NULL, level TEXT NOT NULL, rights TEXT NOT NULL,
		deny SMALLINT NOT NULL, stop SMALLINT NOT NULL, applies TEXT NOT NULL,
		valid_from TEXT NOT NULL, valid_until TEXT NOT NULL,
		description TEXT NOT NULL, author TEXT NOT NULL)`,
	`CREATE TABLE assets (id ` + key + `, collection BIGINT NOT NULL, entry BIGINT NOT NULL, name BLOB NOT NULL)`,
	`CREATE TABLE notes (id ` + key + `, entry BIGINT NOT NULL, name BLOB NOT NULL, value BLOB NOT NULL,
		author TEXT NOT NULL, written TEXT NOT NULL)`,
	`CREATE INDEX notes_by_entry ON notes (entry, name)`,
}, {
	`ALTER TABLE state ADD COLUMN parked BLOB`,
}}

// key is a 64-bit primary key. Only in this spelling does SQLite need no index for it.
const key = "INTEGER PRIMARY KEY"

// format tells which version a catalog has, and tells it from every other catalog.
type format struct {
	version  number
	identity text
}

// check refuses a version that this release does not know.
func (f format) check() error {
	switch {
	case f.version > number(len(migrations)):
		return fmt.Errorf("its format is version %d, and this fencefs knows only up to %d; upgrade fencefs", f.version, len(migrations))
	case f.version < 1:
		return damaged("its format version is not valid")
	}
	return nil
}

func readFormat(db database) (format, error) {
	var f format
	if err := row(db, `SELECT version, identity FROM format`, &f.version, &f.identity); err != nil {
		return f, err
	}
	return f, f.check()
}

// findFormat is readFormat, except that a database without tables has version 0.
func findFormat(db database) (format, error) {
	all, ours, err := db.countTables("format")
	switch {
	case err != nil || all == 0:
		return format{}, err
	case ours == 0:
		return format{}, errors.New("it is a database of another program; give the catalog one of its own")
	}
	return readFormat(db)
}

// migrate brings a catalog to the present version, within the caller's transaction.
func migrate(db database, from format) error {
	to := format{number(len(migrations)), from.identity}
	if from == to {
		return nil
	}
	if to.identity == "" {
		to.identity = text(rand.Text())
	}
	for _, migration := range migrations[from.version:] {
		for _, statement := range migration {
			if err := db.once(statement); err != nil {
				return err
			}
		}
	}
	if err := db.exec(`DELETE FROM format`); err != nil {
		return err
	}
	return db.exec(`INSERT INTO format (version, identity) VALUES ($1, $2)`, to.version.stored(), to.identity.stored())
}
