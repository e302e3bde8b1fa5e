package ledger

import (
	"errors"
	"slices"
	"syscall"
)

// changeRemote is Change where act can take minutes, and can take effect though it
// fails. Its intent is parked from the start, so only the storages that it concerns
// wait for it.
func (l *Ledger) changeRemote(intent *Intent, weight Weight, act func() error) (done, failure error) {
	durable := weight == Durable
	if !intent.Appears || durable {
		l.busy.Store(new(l.storagesOf(intent)))
		l.epoch.Add(2)
		defer l.busy.Store(nil)
		defer l.epoch.Add(2)
	}
	if weight == Light {
		if done = l.lightly(intent, act); errors.Is(done, syscall.EIO) {
			_ = l.park(intent, false) // Err tells of it
		}
		return done, nil
	}
	if l.parked = append(l.parked, *intent); durable {
		l.publish()
	}
	if err := l.write(Write{Durable: durable}); err != nil {
		return nil, err
	}
	// If a write fails, the intent stays parked.
	switch done = act(); {
	case done == nil:
		_ = l.unpark(intent, intent.Changes, durable)
	case intent.Appears && errors.Is(done, syscall.EEXIST): // what is there is someone else's
		_ = l.unpark(intent, nil, durable)
	case errors.Is(done, syscall.EIO): // to look now would hold the lock for another time-out
		l.publish()
	default:
		if changes, err := l.outcome(intent); err == nil {
			_ = l.unpark(intent, changes, durable)
		}
		l.publish()
	}
	return done, nil
}

// Busy reports whether an entry of a remote storage is moving or going. It stands
// in for an odd Epoch, which would hold up the readers of every storage.
func (l *Ledger) Busy(storage string) bool {
	busy := l.busy.Load()
	return busy != nil && slices.Contains(*busy, storage)
}
