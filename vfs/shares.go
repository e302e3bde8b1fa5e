package vfs

import (
	"fmt"
	"slices"
	"syscall"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

// standing is what a user can do about a stored rule.
type standing uint8

const (
	unaware standing = iota
	seesIt
	authoredIt // and may change it, within what share allows
	administersIt
)

func (c *call) standingOn(p engine.PlacedRule) standing {
	if !engine.Within(p.Path, c.view.root) {
		return unaware
	}
	if name, ok := collectionAt(p.Path); ok {
		if collection, _ := c.subject.Collection(name, c.now); collection.Level == manageLevel {
			return administersIt
		}
		return unaware
	}
	held, own := c.subject.Rights(p.Path, p.Folder, c.now), p.Author == c.view.session.user
	switch {
	case c.subject.Admin() || held.Has(policy.Administer):
		return administersIt
	case held.Has(policy.Share) && own && !p.Deny && !p.Stop:
		return authoredIt
	case held.Has(policy.Share) || own && held != 0:
		return seesIt
	}
	return unaware
}

// Shares returns the shares on name and on the folders above it, and with below
// those under it too, in the order in which they are read. It leaves out those
// where the user holds neither share nor administer, unless they made them.
func (v *FS) Shares(name string, below bool) ([]Share, error) {
	c := v.begin()
	e, err := c.findVisible(name, follow)
	if err == nil && c.unsound {
		err = syscall.EIO
	}
	if err == nil && below {
		err = c.reachBelow(&e)
	}
	var shares []Share
	if err == nil && c.records != nil {
		rules := c.records.Rules(e.path, below)
		if below && e.path == engine.Collections {
			for _, found := range c.subject.Collections(c.now) {
				rules = append(rules, c.records.Rules(collectionPath(found.Name), false)...)
			}
		}
		for _, p := range rules {
			if c.standingOn(p) != unaware {
				shares = append(shares, v.share(p))
			}
		}
	}
	return shares, c.end("shares", name, err)
}

func shareName(id int64) string { return fmt.Sprint("share ", id) }

func (c *call) seenRule(id int64) (engine.PlacedRule, standing, error) {
	if p, ok := c.records.Rule(id); ok && c.awaitsIntent(p.Path) && !c.resume(engine.StorageName(p.Path)) && c.standingOn(p) != unaware {
		return engine.PlacedRule{}, unaware, syscall.EIO
	}
	if p, ok := c.records.Rule(id); ok {
		if s := c.standingOn(p); s != unaware {
			return p, s, nil
		}
	}
	return engine.PlacedRule{}, unaware, unknown("there is no share %d that this user can see; list the shares for their numbers", id)
}

func (c *call) managedRule(id int64) (engine.PlacedRule, error) {
	p, s, err := c.seenRule(id)
	if err != nil || s >= authoredIt {
		return p, err
	}
	req := engine.Request{Op: policy.Administer, Path: p.Path, Folder: p.Folder}
	if p.Author == c.view.session.user && !p.Deny && !p.Stop {
		req.Op = policy.Share
	}
	return p, c.refuse(req, syscall.EACCES)
}

// RemoveShare removes a share. Its author needs share on its entry, and anyone
// else administer.
func (v *FS) RemoveShare(id int64) error {
	return v.manage("unshare", shareName(id), func(c *call) error {
		p, err := c.managedRule(id)
		if err != nil {
			return err
		}
		c.noteAllowed(sharing(p.Path), summary("removed", &p.RuleRow))
		return c.commit(engine.Change{Delete: true, Rule: &p.RuleRow})
	})
}

// ChangeShare replaces all of the share s.ID but its path and author. That needs
// what removing it and adding s need. One that turns into a deny moves to the start.
// A grant that was a deny, or stood before a ban which the user does not administer,
// moves to the end.
func (v *FS) ChangeShare(s Share) (stored Share, err error) {
	err = v.manage("share", shareName(s.ID), func(c *call) error {
		p, err := c.managedRule(s.ID)
		wasDeny := p.Deny
		if err == nil {
			err = c.judgeShare(&p, s, "changed")
		}
		if err != nil {
			return err
		}
		switch first, last := c.records.Ends(); {
		case !wasDeny && p.Deny && !p.Stop:
			p.Position = first // or earlier grants would make it void
		case wasDeny && !p.Deny && !p.Stop, slices.ContainsFunc(c.bansPassed(p, p.Position, last), c.isForeign):
			p.Position = last // or it could carry anyone past a ban
		}
		stored = v.share(p)
		return c.commit(engine.Change{Rule: &p.RuleRow})
	})
	if err != nil {
		return Share{}, err
	}
	return stored, nil
}

// MoveShare has a share read just before the share before, or last if that is 0.
// It needs what RemoveShare needs. To pass a ban, it also needs administer on the
// ban's entry, and what adding the share needs.
func (v *FS) MoveShare(id, before int64) error {
	return v.manage("share", shareName(id), func(c *call) error {
		p, err := c.managedRule(id)
		if err != nil || id == before {
			return err
		}
		_, position := c.records.Ends()
		var changes []engine.Change
		if before != 0 {
			if _, _, err := c.seenRule(before); err != nil {
				return err
			}
			position, changes = c.records.PlanPosition(before)
		}
		decision := policy.Decision{Allowed: true}
		switch bans := c.bansPassed(p, position, p.Position); {
		case slices.ContainsFunc(bans, c.isForeign):
			decision = forbidden(p.Path, "the share would pass a ban, which takes administer on the entry that carries the ban")
		case len(bans) > 0:
			decision = c.subject.DecideRule(p.RuleRow, p.Path, p.Folder, c.now)
		}
		if err := c.abide(sharing(p.Path), decision, summary("moved", &p.RuleRow)); err != nil {
			return err
		}
		p.Position = position
		return c.commit(append(changes, engine.Change{Rule: &p.RuleRow})...)
	})
}

// bansPassed returns the denies and stops between two positions that p could
// weaken by standing before them. A plain deny weakens none.
func (c *call) bansPassed(p engine.PlacedRule, from, to int64) []engine.PlacedRule {
	if p.Deny && !p.Stop {
		return nil
	}
	return slices.DeleteFunc(c.records.Rules(p.Path, true), func(other engine.PlacedRule) bool {
		return other.ID == p.ID || !other.Deny && !other.Stop || other.Position < from || other.Position > to
	})
}

// isForeign reports whether the user could not remove a ban.
func (c *call) isForeign(ban engine.PlacedRule) bool {
	return !c.subject.Admin() && !c.subject.Rights(ban.Path, ban.Folder, c.now).Has(policy.Administer)
}
