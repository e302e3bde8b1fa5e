package ledger

import (
	"io/fs"
	"slices"
	"time"

	"github.com/fencefs/fencefs/policy/engine"
)

// pollEvery bounds how long an idle process takes to notice a change or a failure.
const pollEvery = 250 * time.Millisecond

// Sync brings in what other processes have written, and waits for a local, Durable
// change of this one to end. It must not be called between Begin and End.
func (l *Ledger) Sync() error {
	if err := l.Err(); err != nil {
		return err
	}
	if l.Current() {
		return l.Err() // a change may have failed since
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.Err(); err != nil || l.Current() {
		return err
	}
	return l.catchUp()
}

// Current reports whether Sync would return at once.
func (l *Ledger) Current() bool {
	stamp, err := l.store.Stamp()
	return err == nil && stamp == l.stamp.Load() && !l.unsettled.Load()
}

// Watch calls changed soon after rights may have changed, and tries again after a
// failure, until the ledger is closed.
func (l *Ledger) Watch(changed func()) {
	for {
		time.Sleep(pollEvery)
		l.mu.Lock()
		closed := l.closed
		if !closed && (l.locked.IsZero() || l.Err() != nil) {
			_ = l.catchUp() // Err tells of it
		}
		if l.mu.Unlock(); closed {
			return
		}
		if l.outdated.Swap(false) {
			changed()
		}
	}
}

// Refit builds the records anew if p folds names otherwise.
func (l *Ledger) Refit(p *engine.Policy) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	old := l.policy
	if l.policy = p; l.Records().Fits(p) {
		return nil
	}
	err := l.release()
	if l.number = -1; err == nil {
		err = l.catchUp()
	}
	if err != nil {
		l.policy, l.number = old, -1
		_ = l.catchUp() // Err tells of it
	}
	return err
}

// catchUp needs mu held, and an empty batch.
func (l *Ledger) catchUp() error {
	if l.closed {
		return fs.ErrClosed
	}
	stamp, err := l.store.Stamp()
	var u Update
	if err == nil {
		u, err = l.store.Read(l.number)
	}
	if err == nil && u.Intent != nil && l.locked.IsZero() {
		if err = l.lock(); err == nil {
			return l.catchUp()
		}
	}
	if err == nil {
		err = l.absorb(u)
	}
	if err != nil {
		return l.fail(err)
	}
	if u.Intent == nil {
		l.stamp.Store(stamp)
	} else if err := l.resolve(u.Intent, true); err != nil {
		return l.fail(err)
	}
	if l.failure.Swap(nil) != nil {
		l.outdated.Store(true)
	}
	return nil
}

func (l *Ledger) absorb(u Update) error {
	if !u.Whole && u.Number == l.number {
		return nil
	}
	l.number = -1
	defer l.epoch.Add(2)
	if u.Whole {
		records, err := engine.NewRecords(l.policy, u.Changes, u.LastID)
		if err != nil {
			return err
		}
		l.records.Store(records)
	} else if err := l.Records().Apply(u.Changes, u.LastID); err != nil {
		return err
	}
	// The kernel's own second covers entries. Flushing its caches for each would make
	// one busy mount slow down all the others.
	if u.Whole || slices.ContainsFunc(u.Changes, func(c engine.Change) bool { return c.Entry == nil && c.Note == nil }) {
		l.outdated.Store(true)
	}
	l.number, l.parked = u.Number, u.Parked
	l.publish()
	return nil
}
