package ledger

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/fencefs/fencefs/policy/engine"
)

// The names of the notes that lead to versions.
const (
	// HistoryNote is on a file that has versions.
	HistoryNote = "history"
	// BirthNote is on a file that was made while versions were kept, and tells when and by whom.
	BirthNote = "born"
	// DeletedPrefix and a path's key name a note on no entry, whose value is a [Deleted].
	DeletedPrefix = "deleted:"
)

// Deleted is a file that has versions and is gone.
type Deleted struct {
	// History is the value that its HistoryNote had.
	History json.RawMessage `json:"history"`
	Former  engine.Former   `json:"former"`
}

// Notes reads from the store. entered tells that the caller is between Begin and End.
func (l *Ledger) Notes(on int64, prefix string, entered bool) ([]engine.NoteRow, error) {
	flushes := prefix == BirthNote // the only notes that light changes make
	if flushes && !entered {
		l.mu.Lock()
		defer l.mu.Unlock()
	}
	if err := l.Err(); err != nil {
		return nil, err
	}
	if flushes {
		if err := l.flush(); err != nil {
			return nil, err
		}
	}
	return l.store.Notes(on, prefix)
}

// bury adds to changes a note for each file that they drop and that has versions,
// however it came to go.
func (l *Ledger) bury(changes []engine.Change) ([]engine.Change, error) {
	if !l.policy.KeepsVersions() {
		return changes, nil
	}
	for _, change := range changes {
		if !change.Delete || change.Entry == nil || change.Entry.Folder {
			continue
		}
		histories, err := l.store.Notes(change.Entry.ID, HistoryNote)
		if err != nil {
			return nil, err
		}
		for _, history := range histories {
			former := l.Records().Former(change.Entry.ID)
			value, err := json.Marshal(Deleted{json.RawMessage(history.Value), former})
			if err != nil {
				return nil, fmt.Errorf("note %d is damaged: %w", history.ID, err)
			}
			changes = append(changes, engine.Change{Note: &engine.NoteRow{
				ID: l.Records().NewID(), Name: DeletedPrefix + l.policy.Key(string(former.Path)), Value: string(value), Time: time.Now(),
			}})
		}
	}
	return changes, nil
}
