package catalog

import (
	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

const (
	// keptWrites is the least that the log holds. A process further behind reads all rows.
	keptWrites = 2048
	pruneEvery = 128
)

// record stores a write. Unless it is logged, every reader has to read all rows.
func (s *content) record(w ledger.Write, logged bool) error {
	intent, err := encodeIntent(w.Intent)
	if err != nil {
		return err
	}
	parked, err := encodeParked(w.Parked)
	if err != nil {
		return err
	}
	before, err := s.readState()
	if err != nil {
		return err
	}
	if err := migrate(s.db, s.format); err != nil {
		return err
	}
	if err := s.apply(w.Changes); err != nil {
		return err
	}
	next := int64(before.number) + 1
	if logged {
		if err := s.log(next, w.Changes); err != nil {
			return err
		}
	}
	lastID := max(w.LastID, int64(before.lastID))
	s.last = state{number(next), number(lastID), intent, parked}
	return s.db.exec(`UPDATE state SET number = $1, last_id = $2, intent = $3, parked = $4`, next, lastID, intent, parked)
}

func (s *content) log(number int64, changes []engine.Change) error {
	encoded, err := appendChanges([]byte{}, withoutNotes(changes))
	if err == nil {
		err = s.db.exec(`INSERT INTO changes (number, changes) VALUES ($1, $2)`, number, encoded)
	}
	if err == nil && number%pruneEvery == 0 {
		err = s.db.exec(`DELETE FROM changes WHERE number <= $1`, number-keptWrites)
	}
	return err
}

func (s *content) apply(changes []engine.Change) error {
	var (
		buffer []field
		args   []any
	)
	for _, c := range changes {
		t, fields, err := rowOf(c, buffer)
		if err != nil {
			return err
		}
		query := rowSQL[t].put
		if buffer = fields; c.Delete {
			query, fields = rowSQL[t].remove, fields[:1]
		}
		args = args[:0]
		for _, f := range fields {
			args = append(args, f.stored())
		}
		if err := s.db.exec(query, args...); err != nil {
			return err
		}
		if c.Delete && c.Entry != nil {
			if err := s.db.exec(`DELETE FROM notes WHERE entry = $1`, c.Entry.ID); err != nil {
				return err
			}
		}
	}
	return nil
}

type rowStatements struct{ put, remove string }

var rowSQL = func() map[*table]rowStatements {
	statements := map[*table]rowStatements{}
	for _, t := range tables {
		statements[t] = rowStatements{t.putSQL(), t.deleteSQL()}
	}
	return statements
}()
