package vfs

import (
	"errors"
	"maps"
	"slices"
	"syscall"

	"github.com/fencefs/fencefs/policy/engine"
)

// A storage is shut, and gives EIO, while decisions about it could be wrong: while an
// intent on it is parked, and until it is known how it folds names. Each call that
// meets a shut storage tries to open it.

var errInterrupted = errors.New("a change to the storage has not ended, or was interrupted; the storage must answer to tell how it ended")

func (c *call) distrusts(p string) bool { return c.unsound && c.recorded(p) }

// shut is cheap, and makes no call on the storage.
func (c *call) shut(p string) bool {
	return c.parked != nil && c.awaitsIntent(p) || c.assumedExact != nil && c.awaitsProbe(p)
}

func (c *call) awaitsIntent(p string) bool {
	return c.parked.Concerns(engine.StorageName(p)) && c.recorded(p)
}

func (c *call) awaitsProbe(p string) bool {
	store := c.assumedExact[engine.StorageName(p)]
	return store != nil && !store.exact.proven.Load()
}

// unshut returns why the storage of p stays shut, or nil.
func (c *call) unshut(p string) error {
	storage := engine.StorageName(p)
	if c.awaitsIntent(p) && !c.resume(storage) {
		return errInterrupted
	}
	if c.awaitsProbe(p) {
		return c.assumedExact[storage].proveExact(!c.readOnly[storage])
	}
	return nil
}

func (c *call) resume(storage string) bool {
	if !c.entered {
		if !c.ledger.Resumable(storage) || c.enterLedger() != nil {
			return false
		}
		defer c.leave()
	}
	err := c.ledger.Resume(storage)
	c.parked = c.ledger.Parked()
	return err == nil
}

// reach fails with EIO unless decisions about p can be trusted. If the user may not
// learn even that, it reports p as hidden.
func (c *call) reach(p string) (hidden bool, err error) {
	switch {
	case c.distrusts(p):
		return false, syscall.EIO
	case !c.shut(p):
		return false, nil
	}
	switch why := c.unshut(p); {
	case why == nil:
		return false, nil
	case !c.hearsOfFault(p, true):
		return true, nil
	case errors.Is(why, syscall.EIO): // the driver has said why
		return false, syscall.EIO
	default:
		return false, c.forbid(engine.Request{Path: p}, syscall.EIO, why.Error())
	}
}

// reachKnown is reach for a path that is no secret to the user.
func (c *call) reachKnown(p string) error {
	if hidden, err := c.reach(p); !hidden {
		return err
	}
	return syscall.EIO
}

// reachBelow is reach for a call on all that lies below e, which has been resolved.
func (c *call) reachBelow(e *entry) error {
	if e.path != "/" {
		return nil
	}
	for _, storage := range slices.Sorted(maps.Keys(c.storages)) {
		if c.awaitsIntent("/" + storage) {
			if _, err := c.reach("/" + storage); err != nil {
				return err
			}
		}
	}
	return nil
}

// hearsOfFault reports whether a fault at p is EIO to the user, and not what an
// invisible entry gives. Where it is the whole storage's, the answer must not depend
// on the records: a ban would betray its entry by being spared.
func (c *call) hearsOfFault(p string, whole bool) bool {
	if c.recorded(p) {
		if whole {
			return c.subject.Visible("/"+engine.StorageName(p), true, c.now)
		}
		if row, known := c.records.Entry(p); known {
			return c.subject.Visible(p, row.Folder, c.now)
		}
	}
	return c.subject.Visible(p, false, c.now) || c.subject.Visible(p, true, c.now)
}

// unlessFaulty keeps an entry that its storage could not describe from passing for
// a missing one.
func (c *call) unlessFaulty(e entry) (entry, error) {
	switch {
	case !e.faulty():
		return e, nil
	case c.hearsOfFault(e.path, e.store != nil && e.store.remote):
		return entry{}, syscall.EIO
	}
	return c.hide(e.path), nil
}

func (e *entry) faulty() bool { return !e.exists && errors.Is(e.err, syscall.EIO) }

// findToDescribe is findVisible, but a shut storage still shows its root, so that
// the top of the system can be listed, and the storage mounted.
func (c *call) findToDescribe(name string, final finalLink) (entry, error) {
	if c.parked != nil || c.assumedExact != nil {
		if p, _ := c.view.absolute(name); isStorageRoot(p) && !c.distrusts(p) && c.shut(p) {
			if e := c.look(p); e.exists {
				return e, nil
			}
		}
	}
	return c.findVisible(name, final)
}

func isStorageRoot(p string) bool { return len(p) > 1 && p[1:] == engine.StorageName(p) }
