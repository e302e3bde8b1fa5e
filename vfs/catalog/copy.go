package catalog

import (
	"errors"
	"io/fs"

	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

// copyable is a catalog of this package.
type copyable interface {
	ledger.Store
	// dump is a whole read that includes the notes.
	dump() (ledger.Update, error)
	// load is a Write that stays out of the change log, whose readers expect a folder
	// before what it holds.
	load(ledger.Write) error
}

// Copy puts all that from holds into to, whole or not at all, and returns the number
// of rows. It refuses a target that has ever been written to. from is not changed,
// and what is written to it later is not copied, so stop those who use it first.
//
// Both come from [Open] or [OpenPostgres], belong to no system, and stay open.
func Copy(from, to *vfs.Catalog) (rows int, err error) {
	source, isSource := unseal(from).(copyable)
	target, isTarget := unseal(to).(copyable)
	if !isSource || !isTarget {
		return 0, errors.New("only catalogs from Open and OpenPostgres can be copied")
	}
	var all ledger.Update
	if err := locked(source, func() (err error) { all, err = source.dump(); return err }); err != nil {
		return 0, err
	}
	err = locked(target, func() error {
		switch present, err := target.Read(0); {
		case err != nil:
			return err
		case present.Number != 0:
			return errors.New("the target catalog is not empty; copy into a new database")
		}
		return target.load(ledger.Write{Changes: all.Changes, LastID: all.LastID, Intent: all.Intent, Parked: all.Parked, Durable: true})
	})
	if err != nil {
		return 0, err
	}
	return len(all.Changes), nil
}

// Used tells whether a catalog has ever been written to, after which [Copy] refuses it as a
// target, and whether it holds records now. c belongs to no system, and stays open.
func Used(c *vfs.Catalog) (ever, now bool, err error) {
	s := unseal(c)
	if s == nil {
		return false, false, fs.ErrInvalid
	}
	all, err := s.Read(-1)
	return all.Number > 0, len(all.Changes) > 0, err
}

func locked(c ledger.Store, body func() error) error {
	if err := c.Lock(); err != nil {
		return err
	}
	return errors.Join(body(), c.Unlock())
}
