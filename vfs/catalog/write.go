package catalog

import (
	"errors"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

const (
	// keptWrites is the least that the log holds. A process further behind reads all rows.
	keptWrites = 2048
	pruneEvery = 128
)

func (s *store) Write(w ledger.Write) (int64, error) {
	if err := s.write(w); err != nil {
		return 0, s.explain(err)
	}
	return int64(s.latest), nil
}

func (s *store) write(w ledger.Write) error {
	if err := s.checkFiles(); err != nil {
		return err
	}
	if !s.lock.held() {
		return errors.New("a write needs the lock")
	}
	after, err := s.stamp.begin()
	if err != nil {
		return err
	}
	if err = s.db.write(w.Durable, func() error { return s.record(w) }); err == nil {
		s.latest++
	}
	return errors.Join(err, s.stamp.set(after))
}

func (s *store) record(w ledger.Write) error {
	logged, err := appendChanges([]byte{}, withoutNotes(w.Changes))
	if err != nil {
		return err
	}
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
	if err := s.db.exec(`INSERT INTO changes (number, changes) VALUES ($1, $2)`, next, logged); err != nil {
		return err
	}
	if next%pruneEvery == 0 {
		if err := s.db.exec(`DELETE FROM changes WHERE number <= $1`, next-keptWrites); err != nil {
			return err
		}
	}
	lastID := max(w.LastID, int64(before.lastID))
	return s.db.exec(`UPDATE state SET number = $1, last_id = $2, intent = $3, parked = $4`, next, lastID, intent, parked)
}

func (s *store) apply(changes []policy.Change) error {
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
