package catalog

import (
	"sync"
	"testing"
	"time"
)

func theLockExcludesUntilItsHolderCloses(t *testing.T, p place) {
	holder, other := p.open(t), p.open(t)
	setPatience(other, 5*time.Millisecond)
	must(t, holder.Lock())
	wantError(t, other.Lock(), "another process has held the lock")
	must(t, holder.Unlock())
	must(t, holder.Lock()) // the one who gave up has left the turnstile
	must(t, holder.Close())
	setPatience(other, lockPatience)
	must(t, other.Lock())
	wantError(t, holder.Lock(), "closed")
}

func aWaiterGoesBeforeAHolderThatLocksAgain(t *testing.T, p place) {
	holder, waiter := p.open(t), p.open(t)
	must(t, holder.Lock())
	served := make(chan error, 1)
	var waiting sync.WaitGroup
	defer waiting.Wait()
	waiting.Go(func() {
		served <- waiter.Lock()
		if err := waiter.Unlock(); err != nil {
			t.Error(err)
		}
	})
	eventually(t, "a waiter", func() bool { return p.hasWaiter(t) })
	must(t, holder.Unlock())
	must(t, holder.Lock())
	if len(served) == 0 {
		t.Error("the holder took the lock straight back")
	}
	must(t, holder.Unlock())
	must(t, <-served)
}

func TestLockAnnouncesTheWriteOfAProcessThatDied(t *testing.T) {
	path := newPath(t)
	dying, other := open(t, path), open(t, path)
	must(t, dying.Lock())
	_, err := dying.stamp.begin()
	must(t, err)
	seen := stampOf(t, other)
	must(t, dying.Close())
	must(t, other.Lock())
	if stampOf(t, other) == seen {
		t.Error("the stamp did not move")
	}
}
