package engine

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/fencefs/fencefs/policy"
)

// needsParent are the rights that do nothing without writeFolder.
const needsParent = adding | deleting | policy.MoveFile | policy.MoveFolder | policy.RenameFile | policy.RenameFolder

// Warnings returns what is valid in the policy but probably not meant: rules that
// can never apply from now on, rights that are useless as granted, and mounts
// that do not do what they seem to.
func (p *Policy) Warnings(now time.Time) []policy.Problem {
	w := &warner{Policy: p, now: now, said: map[policy.Problem]bool{}, reached: map[int]bool{}, homes: map[string]string{}}
	for _, name := range sortedKeys(p.users) {
		if s, err := p.User(name); err == nil {
			w.checkUser(s)
		}
	}
	// A group may have no members but those whom the embedding program supplies.
	for _, name := range sortedKeys(p.groups) {
		if s, err := p.Identify(policy.Identity{Name: userVariable, Groups: []string{name}}); err == nil {
			w.checkReadOnlyMounts(s)
		}
	}
	w.checkRules()
	w.checkComponentRules()
	return byLine(w.found)
}

type warner struct {
	*Policy
	now     time.Time
	found   []policy.Problem
	said    map[policy.Problem]bool
	reached map[int]bool
	homes   map[string]string // whose each {user} folder is, by key
}

func (w *warner) warn(at key, format string, args ...any) {
	if problem := w.problem(at, fmt.Sprintf(format, args...)); !w.said[problem] {
		w.said[problem] = true
		w.found = append(w.found, problem)
	}
}

func (w *warner) checkUser(s *Subject) {
	if s.user.admin {
		return
	}
	if len(s.mounts) == 0 && s.name != policy.Guest && len(w.componentRules) == 0 && !w.reachesPastMounts() {
		w.warn(s.user.at, "the user has no mount and can reach nothing; add mounts, or a group that has some")
	}
	w.checkReadOnlyMounts(s)
	w.checkHomes(s)
	for _, m := range s.mounts {
		if useless := m.tables & needsParent; m.writable && useless != 0 && !s.couldHold(policy.WriteFolder, m) {
			l := s.decidingLayer(m.store, firstRight(useless))
			w.warn(l.holder.tableKey(l.store), "%s can do nothing without writeFolder; grant that too", useless)
		}
	}
}

func (w *warner) checkHomes(s *Subject) {
	for _, m := range s.mounts {
		if m.folder == m.path || !folds(m.store.Fold) {
			continue
		}
		if other, taken := w.homes[m.key]; taken && other != s.name {
			w.warn(s.user.at, "%q is also the folder of %q, because the storage folds names; rename one of the two", m.folder, other)
		}
		w.homes[m.key] = s.name
	}
}

func (w *warner) checkReadOnlyMounts(s *Subject) {
	for _, m := range s.mounts {
		if m.writable {
			continue
		}
		if outer := s.mountAt(m.key); outer.writable {
			w.warn(m.at(), "%q stays writable, because the writable mount %q covers it; protect it with a deny rule instead", m.path, outer.path)
		}
	}
}

func (p *Policy) reachesPastMounts() bool {
	for _, store := range p.storages {
		if store.Public || store.recorded {
			return true
		}
	}
	return false
}

// couldHold reports whether a table, or a rule above, at or below the mount, grants the right.
func (s *Subject) couldHold(right policy.Rights, m mount) bool {
	return m.tables.Has(right) || slices.ContainsFunc(s.rules, func(index *node) bool { return index.allowsNear(m.key, right) })
}

func (n *node) allowsNear(key string, right policy.Rights) bool {
	allows := func(r *rule) bool { return r.allow.Has(right) }
	for above := n; above != nil; above = above.toward(key) {
		if slices.ContainsFunc(above.rules, allows) {
			return true
		}
	}
	for inner := range n.find(key).granting() {
		if slices.ContainsFunc(inner.rules, allows) {
			return true
		}
	}
	return false
}

func (w *warner) checkRules() {
	mounts := w.mountedPaths()
	for _, r := range w.rules {
		w.reached[r.index] = w.reached[r.index] || r.store.Public || r.store.recorded || mounts.touch(r.key)
	}
	writeFolderInTables := w.someTableGrants(policy.WriteFolder)
	for i, r := range w.rules {
		if i > 0 && w.rules[i-1].index == r.index {
			continue
		}
		// A rule on "/" has a copy for each storage, and is shadowed only if all are.
		end := i + 1
		for end < len(w.rules) && w.rules[end].index == r.index {
			end++
		}
		live := slices.ContainsFunc(w.rules[i:end], func(r *rule) bool { return w.shadow(r) == nil })
		switch useless := r.allow & needsParent; {
		case r.expired(w.now):
			w.warn(r.at(), "the rule expired on %s; remove it or change valid_until", r.until.Format(time.RFC3339))
		case !w.reached[r.index]:
			w.warn(r.at(), "the rule lies outside everyone's mounts, and rules never reach past mounts; check its path or add a mount")
		case !live:
			first := w.shadow(r)
			w.warn(r.at(), "the rule can never apply, because %s decides first; move it up or remove it", ruleName(first.index, first.description))
		case useless != 0 && !writeFolderInTables && !w.someRuleAllows(policy.WriteFolder, r):
			w.warn(r.at(), "%s can do nothing without writeFolder; allow that too", useless)
		}
	}
}

func (p *Policy) allHolders() []*holder {
	all := []*holder{p.site, p.signedIn}
	for _, known := range []map[string]*holder{p.users, p.groups} {
		for _, h := range known {
			all = append(all, h)
		}
	}
	return all
}

func (p *Policy) someTableGrants(right policy.Rights) bool {
	return slices.ContainsFunc(p.allHolders(), func(h *holder) bool {
		granted := h.general.granted
		for _, t := range h.tables {
			granted |= t.granted
		}
		return granted.Has(right)
	})
}

// someRuleAllows looks at the rules for the same people, their groups and everyone.
func (p *Policy) someRuleAllows(right policy.Rights, near *rule) bool {
	return near.allow.Has(right) || slices.ContainsFunc(near.who, func(h *holder) bool {
		return slices.ContainsFunc(p.including(h), func(wider *holder) bool {
			return wider.rules != nil && wider.rules.allowsNear(near.key, right)
		})
	})
}

// mountedPaths maps the key of every mount to true, and of every folder above one to false.
type mountedPaths map[string]bool

func (p *Policy) mountedPaths() mountedPaths {
	paths := mountedPaths{}
	for _, h := range p.allHolders() {
		for _, m := range h.mounts {
			fixed := m.path
			if i := strings.Index(fixed[len(m.store.root):], userVariable); i >= 0 {
				fixed = parent(fixed[:len(m.store.root)+i])
			}
			key := m.store.key(fixed)
			paths[key] = true
			for key = parent(key); key != ""; key = parent(key) {
				if _, known := paths[key]; !known {
					paths[key] = false
				}
			}
		}
	}
	return paths
}

func (paths mountedPaths) touch(key string) bool {
	if _, leadsToMount := paths[key]; leadsToMount {
		return true
	}
	for key != "" && !paths[key] {
		key = parent(key)
	}
	return key != ""
}
