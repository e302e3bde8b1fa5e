package vfs

import (
	"sync"
	"sync/atomic"

	"github.com/fencefs/fencefs/policy/engine"
)

// layout is held exclusively from the check of a rename to its end, and shared by
// whatever could put something else at the paths that were checked. A system's local
// storages may overlap, and so have one between them. Each remote one has its own.
type layout struct {
	sync.RWMutex
	// rank orders the remote ones. The local one is 0, and is taken last.
	rank uint64
}

var lastRank atomic.Uint64

// layoutFor returns the lock of a new storage. It takes over that of the one which
// it replaces, as both may be in use at once.
func (s *state) layoutFor(store, replaced *storage) *layout {
	switch {
	case !store.remote:
		return s.localLayout
	case replaced != nil && replaced.remote:
		return replaced.layout
	}
	return &layout{rank: lastRank.Add(1)}
}

// layoutAt returns the lock for a name of the caller's. No link leaves its storage.
func (c *call) layoutAt(name string) *layout {
	if !c.hasRemote {
		return c.localLayout
	}
	p, _ := c.view.absolute(name)
	if store := c.storages[engine.StorageName(c.realPath(&entry{path: p}))]; store != nil {
		return store.layout
	}
	return c.localLayout
}

// layoutOfBoth returns the lock that two names have in common. If they have none,
// nothing can be renamed or linked from one to the other, and it locks out nobody.
func (c *call) layoutOfBoth(from, to string) *layout {
	if lock := c.layoutAt(from); lock == c.layoutAt(to) {
		return lock
	}
	return &layout{}
}

// lockEnds locks the two storages of a move. If one is remote and the other local,
// the local one is locked only while step runs on it, and so never across the network.
func (t *transfer) lockEnds() (step func(*storage, func() error) error, unlock func()) {
	first, second := t.from.store.layout, t.to.store.layout
	if first.rank < second.rank {
		first, second = second, first
	}
	first.Lock()
	step = func(_ *storage, act func() error) error { return act() }
	switch {
	case first == second:
		return step, first.Unlock
	case second.rank != 0:
		second.Lock()
		return step, func() { second.Unlock(); first.Unlock() }
	}
	return func(store *storage, act func() error) error {
		if !store.remote {
			second.Lock()
			defer second.Unlock()
		}
		return act()
	}, first.Unlock
}
