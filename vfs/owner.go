package vfs

import (
	"fmt"
	"strings"
	"syscall"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

// Owner returns who created an entry, or was given it since, and "" if that is not
// recorded. It needs readMetadata.
func (v *FS) Owner(name string) (string, error) {
	c := v.begin()
	var row engine.EntryRow
	e, err := c.find(name, noFollow)
	if err == nil {
		err = c.permitOn(&e, e.request(policy.ReadMetadata))
	}
	if collection, ok := collectionAt(e.path); err == nil && ok {
		found, _ := c.subject.Collection(collection, c.now)
		row.Owner = found.Owner
	} else if err == nil && c.recorded(e.path) {
		if row, _ = c.records.Entry(e.path); row.Folder != e.isFolder() {
			row.Owner = ""
		}
	}
	return row.Owner, c.end("owner", name, err)
}

// findToGive checks what SetOwner and TransferOwnership have in common.
func (c *call) findToGive(name, owner, what string) (entry, error) {
	e, err := c.findVisible(name, noFollow)
	switch req := e.request(policy.Administer); {
	case err != nil:
		return e, err
	case !c.subject.Admin():
		return e, c.forbid(req, syscall.EACCES, "only an administrator (admin = true) may transfer or end ownership")
	case owner != "" && c.policy.CheckWho("user:"+owner, true) != nil:
		return e, invalid("%.300q cannot own anything; name a signed-in user", owner)
	case e.path != "/" && !c.recorded(e.path):
		return e, invalid("this storage records no owners; set owners on it")
	default:
		c.noteAllowed(req, what)
		return e, nil
	}
}

// SetOwner gives one entry to owner, or to nobody if that is "". Only an
// administrator may. The policy need not name the new owner.
func (v *FS) SetOwner(name, owner string) error {
	return v.manage("chown", name, func(c *call) error {
		e, err := c.findToGive(name, owner, fmt.Sprintf("the owner becomes %q", owner))
		if err != nil {
			return err
		}
		if collection, ok := collectionAt(e.path); ok {
			found, _ := c.subject.Collection(collection, c.now)
			found.Owner = owner
			return c.commit(engine.Change{Collection: &found.CollectionRow})
		}
		if strings.Count(e.path, "/") < 2 || engine.Within(e.path, engine.Collections) {
			return invalid("only a collection, or an entry inside a storage, can have an owner")
		}
		row, changes := c.records.PlanEntry(e.path, e.isFolder(), "")
		row.Owner = owner
		return c.commit(append(changes, engine.Change{Entry: &row})...)
	})
}

// TransferOwnership gives all that from owns at or below name to the user to, or
// to nobody if that is "", and returns how many entries and collections that was.
// Only an administrator may.
func (v *FS) TransferOwnership(name, from, to string) (int, error) {
	var changes []engine.Change
	err := v.manage("chown", name, func(c *call) error {
		e, err := c.findToGive(name, to, fmt.Sprintf("what %q owns goes to %q", from, to))
		if err != nil {
			return err
		}
		if from == "" {
			return invalid("name the user whose entries are to be transferred")
		}
		if err := c.reachBelow(&e); err != nil {
			return err
		}
		c.records.Each(e.path, func(_ string, row engine.EntryRow) bool {
			if row.Owner == from {
				row.Owner = to
				changes = append(changes, engine.Change{Entry: &row})
			}
			return true
		})
		for _, found := range c.subject.Collections(c.now) {
			if found.Owner == from && (e.path == "/" || engine.Within(collectionPath(found.Name), e.path)) {
				found.Owner = to
				changes = append(changes, engine.Change{Collection: &found.CollectionRow})
			}
		}
		return c.commit(changes...)
	})
	if err != nil {
		return 0, err
	}
	return len(changes), nil
}
