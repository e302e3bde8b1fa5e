package ledger

import (
	"errors"
	"io/fs"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fencefs/fencefs/policy/engine"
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

func (l *Ledger) fail(err error) error {
	if l.failure.Swap(&err) == nil {
		l.outdated.Store(true)
	}
	return err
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
