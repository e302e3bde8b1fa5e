package vfs

import (
	"syscall"

	"github.com/fencefs/fencefs/policy/engine"
)

// recorded reports whether rights at a path depend on the catalog.
func (c *call) recorded(p string) bool {
	return c.ledger != nil && (c.policy.Recorded(engine.StorageName(p)) || engine.Within(p, engine.Collections))
}

// enter keeps other changes out until the call ends or leaves, if one of the
// caller's names lies in a recorded storage. It comes before the layout lock.
func (c *call) enter(names ...string) error {
	for _, name := range names {
		if p, err := c.view.absolute(name); err == nil && c.recorded(p) {
			return c.enterLedger()
		}
	}
	return nil
}

// findToChange is find for a call that will add or remove the entry.
func (c *call) findToChange(name string, final finalLink) (entry, error) {
	if err := c.enter(name); err != nil {
		return entry{}, err
	}
	return c.find(name, final)
}

func (c *call) enterLedger() error {
	if c.entered {
		return nil
	}
	if c.ledger.Begin() != nil {
		return syscall.EIO
	}
	c.entered, c.unsound, c.parked = true, false, c.ledger.Parked()
	c.binding = c.view.session.binding()
	return nil
}

// reenter is enter after a long copy. Records may have come or gone meanwhile, so
// the file that stood at the target must still stand, and permit must still agree.
func (c *call) reenter(permit func() error, target *entry, others ...*entry) error {
	for _, e := range append(others, target) {
		if !c.recorded(e.path) {
			continue
		}
		if err := c.enterLedger(); err != nil {
			return err
		}
		for _, e := range append(others, target) {
			if err := c.reachKnown(c.realPath(e)); err != nil {
				return err
			}
		}
		switch now := c.look(target.path); {
		case now.faulty():
			return now.err
		case target.exists && (!now.exists || now.info.ID != target.info.ID):
			return syscall.EBUSY
		}
		noted := len(c.events)
		if err := permit(); err != nil {
			return err
		}
		c.events = c.events[:noted]
		break
	}
	return nil
}

func (c *call) leave() {
	if c.entered {
		c.entered = false
		c.ledger.End()
	}
}
