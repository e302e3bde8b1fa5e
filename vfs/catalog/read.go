package catalog

import (
	"database/sql"
	"slices"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

func (s *store) Read(since int64) (ledger.Update, error) {
	var update ledger.Update
	err := s.checkFiles()
	if err == nil {
		err = s.db.read(func() (err error) { update, err = s.readUpdate(since); return err })
	}
	if err != nil {
		return ledger.Update{}, s.explain(err)
	}
	return update, nil
}

func (s *store) readUpdate(since int64) (ledger.Update, error) {
	now, err := s.readState()
	if err != nil {
		return ledger.Update{}, err
	}
	update := ledger.Update{Number: int64(now.number), LastID: int64(now.lastID)}
	if update.Parked, err = decodeParked(now.parked); err != nil {
		return update, err
	}
	if update.Intent, err = decodeIntent(now.intent); err != nil || since == update.Number {
		return update, err
	}
	if since >= 0 && since < update.Number {
		var writes int64
		if update.Changes, writes, err = s.readLog(since); err != nil || since+writes == update.Number {
			return update, err
		}
	}
	update.Whole = true
	update.Changes, err = s.readRows()
	return update, err
}

// readLog returns the changes after since that are still in the log, and how many writes made them.
func (s *store) readLog(since int64) (changes []policy.Change, writes int64, err error) {
	err = s.db.each(`SELECT changes FROM changes WHERE number > $1 ORDER BY number`, func(rows *sql.Rows) (err error) {
		var encoded sql.RawBytes
		if err := rows.Scan(&encoded); err != nil {
			return err
		}
		writes++
		changes, err = decodeChanges(changes, encoded)
		return err
	}, since)
	return changes, writes, err
}

func (s *store) readRows() ([]policy.Change, error) {
	var changes []policy.Change
	for _, t := range tables {
		if t == notes {
			continue
		}
		var count int
		if err := s.db.row("SELECT count(*) FROM "+t.name, &count); err != nil {
			return nil, err
		}
		changes = slices.Grow(changes, count)
		var fields []field
		into := make([]any, len(t.columns))
		err := s.db.each(t.selectSQL(), func(rows *sql.Rows) error {
			c := t.blank()
			changes, fields = append(changes, c), t.fields(fields[:0], c)
			for i, f := range fields {
				into[i] = f
			}
			return rows.Scan(into...)
		})
		if err != nil {
			return nil, err
		}
	}
	return changes, nil
}
