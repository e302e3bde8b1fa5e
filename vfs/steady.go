package vfs

import (
	"errors"
	"syscall"

	"github.com/fencefs/fencefs/policy/engine"
)

// steady runs read, which must change nothing, so that the records that it is judged
// by are those of the entries that it meets at p. undo, if not nil, drops a result.
// The lock is the last resort, as a change to another storage can hold it for long.
func (c *call) steady(p string, read func() error, undo func()) error {
	for tries := 3; tries > 0 && c.epoch%2 == 0 && !c.entered && !c.ledger.Busy(engine.StorageName(c.realPath(&entry{path: p}))); tries-- {
		if err := read(); err != nil {
			return err
		}
		c.unsound = c.ledger.Sync() != nil
		epoch := c.ledger.Epoch()
		if !c.unsound && epoch == c.epoch {
			return nil
		}
		c.events, c.epoch, c.parked = nil, epoch, c.ledger.Parked()
		if c.binding = c.view.session.binding(); undo != nil {
			undo()
		}
	}
	if err := c.enterLedger(); err != nil {
		return err
	}
	return read()
}

// listSteadily runs list for an open folder. One that has moved has taken the bans
// on its entries along, so it can no longer be judged by the path that it had.
func (f *File) listSteadily(list func() error) error {
	if f.bound.records == nil {
		return list()
	}
	c := f.view.begin(f.view.relative(f.path))
	if !c.recorded(f.path) {
		return list()
	}
	defer c.leave()
	return c.steady(f.path, func() error {
		if err := c.reachKnown(f.path); err != nil {
			return err
		}
		if err := list(); err != nil || f.inner == nil {
			return err
		}
		opened, err := f.inner.Stat()
		switch now, gone := f.store.Lstat(c.place(f.path).name); {
		case err != nil || errors.Is(gone, syscall.EIO):
			return firstOf(err, gone)
		case gone != nil || now.ID != opened.ID:
			return syscall.ESTALE
		}
		return nil
	}, nil)
}
