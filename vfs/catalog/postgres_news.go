package catalog

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"
)

const probeSQL = `SELECT version, identity, number, acting,
	coalesce((SELECT mark FROM changes WHERE changes.number = state.number), 0),
	coalesce((SELECT mark FROM changes WHERE changes.number = $1), 0) FROM format, state`

// position names a write. Its mark is 0 if the log does not have it.
type position struct{ number, mark int64 }

// sighting is the state of the database at some moment after asked.
type sighting struct {
	position
	asked  time.Time
	acting bool
}

// tidings is all that a host knows of the database, short of reading it.
type tidings struct {
	stamp uint64
	// seen is the latest write that was found there, and heard the last that was announced.
	seen  position
	heard int64
	// proved is a time before which no write came after seen.
	proved time.Time
	// gaps counts the events after which everything must be read again.
	gaps uint64
	// fault is what the database was last found to have wrong, and outage why it is not heard from.
	fault, outage error
	// fresh ends when proved has become too old.
	fresh context.Context
}

// news keeps the tidings for a store and its listener. It is safe for concurrent use.
type news struct {
	identity text
	maxAge   time.Duration
	now      atomic.Pointer[tidings]

	mu     sync.Mutex
	expiry *time.Timer
	expire context.CancelCauseFunc
}

func newNews(identity text, maxAge time.Duration) *news {
	n := &news{identity: identity, maxAge: maxAge}
	n.now.Store(new(tidings))
	return n
}

func (n *news) update(change func(*tidings)) {
	n.mu.Lock()
	defer n.mu.Unlock()
	next := *n.now.Load()
	change(&next)
	n.now.Store(&next)
}

// current fails if the tidings cannot be relied on.
func (n *news) current() (*tidings, error) {
	t, now := n.now.Load(), time.Now()
	if t.fault != nil {
		return t, t.fault
	}
	// Only the wall clock runs while the machine sleeps, and only the other never goes back.
	if max(now.Sub(t.proved), now.Round(0).Sub(t.proved)) > n.maxAge {
		return t, n.tooOld()
	}
	return t, nil
}

func (n *news) tooOld() error {
	why := errors.New("check the server and the network")
	if outage := n.now.Load().outage; outage != nil {
		why = advisePostgres(outage)
	}
	return fmt.Errorf("the server has not been heard from for more than %v, so changes may have been missed: %w", n.maxAge, why)
}

// probe fills in found at the connection's next flush, which fails if the database is no
// longer the one that this host knows.
func (n *news) probe(c *postgresConn, found *sighting) {
	var (
		before  = n.now.Load().seen
		f       format
		oldMark int64
	)
	found.asked = time.Now()
	c.later(probeSQL, func(r scanner) error {
		return r.Scan(&f.version, &f.identity, &found.number, &found.acting, &found.mark, &oldMark)
	}, func(count int) error {
		err := f.check()
		if count != 1 {
			err = errNotOneRow
		} else if err == nil && (f.identity != n.identity || found.number < before.number || oldMark != 0 && before.number != 0 && oldMark != before.mark) {
			err = errReplaced
		}
		if err != nil {
			n.found(err)
		}
		return err
	}, before.number)
}

// found notes a fault. A replacement is never forgotten, since the log that shows it is pruned.
func (n *news) found(fault error) {
	n.update(func(t *tidings) {
		if !errors.Is(t.fault, errReplaced) {
			t.fault = fault
		}
	})
}

// saw takes in a probe's answer. The stamp moves together with the proof, so nobody can
// trust the proof and miss the write.
func (n *news) saw(found sighting) {
	n.update(func(t *tidings) {
		if errors.Is(t.fault, errReplaced) {
			return
		}
		if t.fault != nil {
			t.fault = nil
			t.miss()
		}
		if found.number > t.seen.number {
			t.seen = found.position
			t.stamp++
		}
		if found.asked.After(t.proved) {
			t.proved, t.outage = found.asked, nil
			n.renew(t)
		}
	})
}

func (n *news) renew(t *tidings) {
	if n.expiry == nil || !n.expiry.Stop() {
		t.fresh, n.expire = context.WithCancelCause(context.Background())
	}
	expire := n.expire
	n.expiry = time.AfterFunc(n.maxAge-time.Since(t.proved), func() { expire(n.tooOld()) })
}

// hear takes in a notification. It is only a hint, which proves nothing.
func (n *news) hear(number int64) {
	n.update(func(t *tidings) {
		if t.heard = number; number > t.seen.number {
			t.stamp++
		}
	})
}

// miss asks for everything to be read again.
func (t *tidings) miss() {
	t.gaps++
	t.stamp++
	t.heard = 0
}

// lose notes why the listener has no connection. A database or table that is gone is no
// outage to sit out.
func (n *news) lose(err error) {
	switch codeOf(err) {
	case codeNoDatabase, codeNoTable, codeNoColumn:
		n.found(err)
	default:
		n.update(func(t *tidings) { t.outage = err })
	}
}
