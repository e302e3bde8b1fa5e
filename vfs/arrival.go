package vfs

import (
	"path"
	"slices"
	"strings"
	"syscall"

	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

// On a remote storage an entry can arrive though its call fails: in part, beside its
// source, or after the call has ended. So its place is cleared, and has its bans, first.

// clearPlace deletes what an entry would replace along with its records, which the
// entry must never be seen with.
func (c *call) clearPlace(e *entry) error {
	if !e.exists {
		return nil
	}
	return c.recordGone(e, func() error { return removeEntry(e.store, e.name, e.isFolder()) })
}

// bansAt returns the stored rules that withhold something at or below p. Their paths
// are what follows p, and they grant nothing.
func (c *call) bansAt(p string) (bans []engine.PlacedRule) {
	depth := strings.Count(p, "/")
	for _, rule := range c.records.Rules(p, true) {
		names := strings.Split(rule.Path, "/")[1:]
		if len(names) < depth || !rule.Deny && !rule.Stop {
			continue
		}
		if rule.Path = path.Join(".", path.Join(names[depth:]...)); !rule.Deny {
			rule.Level, rule.Rights = "none", 0
		}
		bans = append(bans, rule)
	}
	return bans
}

// bansLacking returns those of the bans at from that to has no copy of.
func (c *call) bansLacking(from, to string) []engine.PlacedRule {
	present := c.bansAt(to)
	return slices.DeleteFunc(c.bansAt(from), func(ban engine.PlacedRule) bool {
		return slices.ContainsFunc(present, func(other engine.PlacedRule) bool {
			other.ID, other.On = ban.ID, ban.On
			return other == ban
		})
	})
}

// sendBansAhead copies the bans at from to e, if that is remote. Moving the records
// there replaces the copies; if nothing arrives, they go as stale records do.
func (c *call) sendBansAhead(from string, e *entry, folder bool) error {
	if !e.store.remote {
		return nil
	}
	return c.putBans(c.bansLacking(from, e.path), e, folder)
}

func (c *call) putBans(bans []engine.PlacedRule, e *entry, folder bool) error {
	switch {
	case len(bans) == 0:
		return nil
	case !c.entered: // a reload has just brought the storage under the catalog
		return syscall.EAGAIN
	}
	top, changes := c.records.PlanEntry(e.path, folder, "")
	rows := map[string]int64{c.policy.Key(e.path): top.ID}
	var rowAt func(p string, folder bool) int64
	rowAt = func(p string, folder bool) int64 {
		key := c.policy.Key(p)
		if rows[key] == 0 {
			row := &engine.EntryRow{Parent: rowAt(path.Dir(p), true), ID: c.records.NewID(), Name: path.Base(p), Folder: folder}
			rows[key], changes = row.ID, append(changes, engine.Change{Entry: row})
		}
		return rows[key]
	}
	for _, ban := range bans {
		ban.On, ban.ID = rowAt(path.Join(e.path, ban.Path), ban.Folder), c.records.NewID()
		changes = append(changes, engine.Change{Rule: &ban.RuleRow})
	}
	return c.commit(changes...)
}

// repeatsRename reports whether the target is the copy that a failed rename left of
// the source, with nothing recorded since but bans. It is then no file to save over.
func (c *call) repeatsRename(t *transfer) bool {
	if !t.from.store.renamesByCopy || t.from.isFolder() || !t.from.info.ID.Is(t.to.info.ID) || c.respells(t) || !c.recorded(t.to.path) {
		return false
	}
	row, _ := c.records.Entry(t.to.path)
	notes, err := c.notesOn(&t.to, "")
	// Dropping a bare copy takes its row and its bans, and no share or asset.
	return err == nil && row.Owner == "" && len(notes) == 0 && !slices.ContainsFunc(c.records.PlanDrop(t.to.path), func(drop engine.Change) bool {
		return drop.Asset != nil || drop.Rule != nil && !drop.Rule.Deny && drop.Rule.Rights != 0
	})
}

// prepareRemoteRename readies the target of a rename that takes its records along.
func (c *call) prepareRemoteRename(t *transfer) error {
	var err error
	switch {
	case !t.to.store.remote || c.policy.Key(t.from.path) == c.policy.Key(t.to.path):
		return nil
	case t.acrossStorages() && strings.EqualFold(path.Base(t.from.path), path.Base(t.to.path)):
		return nil // the storages overlap, so the target may be the source
	case t.repeated: // the copy's records are about to go, but a ban that it has gained stays
		err = c.putBans(c.bansLacking(t.to.path, t.from.path), &t.from, false)
	default:
		err = c.clearPlace(&t.to)
	}
	if err != nil {
		return err
	}
	return c.sendBansAhead(c.origin(t), &t.to, t.from.isFolder())
}

// recordRemoteDraft is recordDraft for a remote storage. There the draft's going
// proves nothing: it can outlast its arrival, and is discarded after a failure.
func (c *call) recordRemoteDraft(t *transfer, moving bool, act func() error) error {
	if err := c.clearPlace(&t.to); err != nil {
		return err
	}
	if !moving {
		return c.change(t.to.path, true, c.creation(&t.to, t.from.isFolder(), t.inside.members), ledger.Announced, act)
	}
	// A move needs no intent: until this returns, the source is whole and keeps its records.
	err := c.sendBansAhead(c.origin(t), &t.to, t.from.isFolder())
	if err == nil {
		err = act()
	}
	if err == nil {
		err = syncFolder(t.to.store, path.Dir(t.to.name))
	}
	if err != nil {
		return err
	}
	return c.commit(c.records.PlanMove(c.origin(t), t.to.path, true)...)
}
