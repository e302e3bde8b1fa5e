package catalog

import (
	"errors"
	"fmt"
	"time"

	"github.com/gofrs/flock"
)

const (
	lockPatience = 30 * time.Second
	pollInterval = 150 * time.Microsecond
)

func lockTimeout(patience time.Duration) error {
	return fmt.Errorf("another process has held the lock for %v; look for a fencefs that is stopped or stuck, then try again", patience)
}

// fairLock is a lock between processes. A waiter holds the turnstile, so a holder
// that lets go cannot take the lock straight back.
type fairLock struct {
	main, turnstile *flock.Flock
	patience        time.Duration
}

func newFairLock(path string) *fairLock {
	return &fairLock{
		main:      flock.New(path+lockSuffix, flock.SetPermissions(private)),
		turnstile: flock.New(path+turnstileSuffix, flock.SetPermissions(private)),
		patience:  lockPatience,
	}
}

func (l *fairLock) acquire() error {
	deadline := time.Now().Add(l.patience)
	if err := l.poll(l.turnstile, deadline); err != nil {
		return err
	}
	if err := errors.Join(l.poll(l.main, deadline), l.turnstile.Unlock()); err != nil {
		return errors.Join(err, l.release())
	}
	return nil
}

// poll does not block in the kernel, where a wait could not be given up.
func (l *fairLock) poll(file *flock.Flock, deadline time.Time) error {
	for {
		if got, err := file.TryLock(); got || err != nil {
			return err
		}
		if time.Now().After(deadline) {
			return lockTimeout(l.patience)
		}
		pause(pollInterval)
	}
}

func (l *fairLock) held() bool { return l.main.Locked() }

func (l *fairLock) release() error { return l.main.Unlock() }
