package ledger

import (
	"errors"
	"io/fs"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fencefs/fencefs/policy/engine"
)

const (
	// tenure is how long the lock is kept once taken. Light changes made in that
	// time are written together.
	tenure = 10 * time.Millisecond
	// pollEvery bounds how long an idle process takes to notice a change or a failure.
	pollEvery = 250 * time.Millisecond
)

// Ledger is safe for concurrent use. The methods in change.go go between Begin and End.
type Ledger struct {
	store    Store
	storages Storages

	records atomic.Pointer[engine.Records]
	stamp   atomic.Uint64
	failure atomic.Pointer[error]
	epoch   atomic.Uint64
	// outdated tells that rights may have changed since the watcher last heard.
	outdated atomic.Bool
	// unsettled tells that an entry with rules is on its way, so decisions must wait.
	unsettled atomic.Bool
	published atomic.Pointer[Parked]
	busy      atomic.Pointer[[]string] // the storages that a remote change under way concerns

	mu      sync.Mutex
	policy  *engine.Policy
	number  int64     // of the last write that records holds; -1 to read all again
	locked  time.Time // zero unless the store's lock is held
	batch   []engine.Change
	vacated map[string]struct{} // keys whose records the batch takes away
	parked  []Intent            // as stored, and so with a remote change under way
	closed  bool
}

// Open reads all of store. It makes no call on a remote storage.
func Open(store Store, p *engine.Policy, storages Storages) (*Ledger, error) {
	l := &Ledger{store: &serial{store: store}, storages: storages, policy: p, number: -1, vacated: map[string]struct{}{}}
	l.mu.Lock()
	defer l.mu.Unlock()
	err := l.catchUp()
	return l, errors.Join(err, l.release())
}

// Records returns the latest records. They are sound only if Sync has just succeeded.
func (l *Ledger) Records() *engine.Records { return l.records.Load() }

// Err returns why the records cannot be trusted, or nil.
func (l *Ledger) Err() error {
	if err := l.failure.Load(); err != nil {
		return *err
	}
	return nil
}

// Epoch is odd while a local entry is moving or going, and differs after any has.
func (l *Ledger) Epoch() uint64 { return l.epoch.Load() }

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

func (l *Ledger) fail(err error) error {
	if l.failure.Swap(&err) == nil {
		l.outdated.Store(true)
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

// Close writes what is waiting, and closes the store.
func (l *Ledger) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		return nil
	}
	err := l.release()
	l.closed = true
	_ = l.fail(fs.ErrClosed)
	return errors.Join(err, l.store.Close())
}
