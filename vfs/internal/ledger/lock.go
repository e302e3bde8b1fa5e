package ledger

import (
	"errors"
	"time"
)

// tenure is how long the lock is kept once taken. Light changes made in that
// time are written together.
const tenure = 10 * time.Millisecond

func (l *Ledger) lock() error {
	if err := l.store.Lock(); err != nil {
		return err
	}
	since := time.Now()
	l.locked = since
	time.AfterFunc(tenure, func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		if l.locked.Equal(since) {
			_ = l.release() // Err tells of it
		}
	})
	return nil
}

func (l *Ledger) release() error {
	if l.locked.IsZero() {
		return nil
	}
	l.locked = time.Time{}
	return errors.Join(l.flush(), l.store.Unlock())
}

// Begin waits until no other change is under way, in any process, and the records
// are up to date. Unless it fails, End must follow.
func (l *Ledger) Begin() error {
	l.mu.Lock()
	err := l.Err()
	if err == nil && l.locked.IsZero() {
		if err = l.lock(); err == nil {
			err = l.catchUp()
		}
	}
	if err != nil {
		l.mu.Unlock()
	}
	return err
}

// End lets the next change begin.
func (l *Ledger) End() {
	if time.Since(l.locked) >= tenure {
		_ = l.release() // Err tells of it
	}
	l.mu.Unlock()
}
