package catalog

import (
	"slices"

	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

// update returns the answer to a reader who has every change.
func (s state) update() (update ledger.Update, err error) {
	update.Number, update.LastID = int64(s.number), int64(s.lastID)
	if update.Intent, err = decodeIntent(s.intent); err == nil {
		update.Parked, err = decodeParked(s.parked)
	}
	return update, err
}

func (s *content) readUpdate(since int64) (ledger.Update, error) {
	now, err := s.readState()
	if err != nil {
		return ledger.Update{}, err
	}
	update, err := now.update()
	if err != nil || since == update.Number {
		return update, err
	}
	if since >= 0 && since < update.Number {
		var writes int64
		if update.Changes, writes, err = s.readLog(since); err != nil || since+writes == update.Number {
			return update, err
		}
	}
	update.Whole, update.Changes = true, nil
	for _, t := range tables {
		if t != notes && err == nil {
			update.Changes, err = s.readRows(update.Changes, t)
		}
	}
	return update, err
}

// readEverything is a whole read with the notes.
func (s *content) readEverything() (ledger.Update, error) {
	update, err := s.readUpdate(-1)
	if err == nil {
		update.Changes, err = s.readRows(update.Changes, notes)
	}
	return update, err
}

// readLog returns the changes after since that are still in the log, and how many writes made them.
func (s *content) readLog(since int64) (changes []engine.Change, writes int64, err error) {
	err = s.db.each(`SELECT changes FROM changes WHERE number > $1 ORDER BY number`, func(rows scanner) (err error) {
		var encoded []byte
		if err := rows.Scan(&encoded); err != nil {
			return err
		}
		writes++
		changes, err = decodeChanges(changes, encoded)
		return err
	}, since)
	return changes, writes, err
}

// readRows appends to changes.
func (s *content) readRows(changes []engine.Change, t *table) ([]engine.Change, error) {
	var count int
	if err := row(s.db, "SELECT count(*) FROM "+t.name, &count); err != nil {
		return nil, err
	}
	changes = slices.Grow(changes, count)
	var fields []field
	into := make([]any, len(t.columns))
	err := s.db.each(t.selectSQL(), func(rows scanner) error {
		c := t.blank()
		changes, fields = append(changes, c), t.fields(fields[:0], c)
		for i, f := range fields {
			into[i] = f
		}
		return rows.Scan(into...)
	})
	return changes, err
}
