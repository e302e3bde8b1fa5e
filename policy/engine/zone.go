package engine

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/fencefs/fencefs/policy"
)

// zone is a path that a policy names for a user, or one above it, together with all that
// lies below it and in no other zone. The same mounts and rules reach all of it.
type zone struct {
	path     string
	children []*zone
}

// zones returns the zone of each storage's root, and the zones to survey at each moment, in
// UTC: all of them now, and later those in which a rule begins or ends.
func (p pair) zones(now time.Time) (roots []*zone, due map[time.Time][]*zone) {
	byPath := map[string]*zone{"": {}}
	var add func(key string) *zone
	add = func(key string) *zone {
		if byPath[key] == nil {
			above := add(parent(key))
			byPath[key] = &zone{path: key}
			above.children = append(above.children, byPath[key])
		}
		return byPath[key]
	}
	for _, s := range []*Subject{p.before, p.after} {
		for _, store := range s.policy.storages {
			add(store.root)
			for _, key := range store.reserved {
				add(key)
			}
		}
		for _, m := range s.mounts {
			add(m.key)
		}
		for _, index := range s.rules {
			index.visitBelow(func(n *node) { add(n.key) })
		}
	}
	due = map[time.Time][]*zone{now.UTC(): nil}
	for _, z := range byPath {
		slices.SortFunc(z.children, func(a, b *zone) int { return cmp.Compare(a.path, b.path) })
		if z.path == "" {
			continue
		}
		for _, at := range slices.Concat([]time.Time{now}, p.before.momentsIn(z, now), p.after.momentsIn(z, now)) {
			due[at.UTC()] = append(due[at.UTC()], z)
		}
	}
	return byPath[""].children, due
}

func (s *Subject) momentsIn(z *zone, now time.Time) (moments []time.Time) {
	for r := range s.rulesOver(s.place(z.path, true).key) {
		for _, at := range [...]time.Time{r.from, r.until} {
			if at.After(now) {
				moments = append(moments, at)
			}
		}
	}
	return moments
}

// child returns the name of the zone that a name in this one's folder leads into, or "".
func (z *zone) child(name string, sides [2]side) string {
	for _, side := range sides {
		key := side.policy.Key(z.path + "/" + name)
		if _, found := slices.BinarySearchFunc(z.children, key, func(c *zone, key string) int { return cmp.Compare(c.path, key) }); found {
			return path.Base(key)
		}
	}
	return ""
}

// side is what one policy brings to a zone at one moment.
type side struct {
	*Subject
	top   place
	rules []*rule // in order
	// fixed tells that the zone's own folder cannot be moved, renamed or deleted.
	fixed bool
}

func (s *Subject) sideOf(z *zone, now time.Time) side {
	side := side{Subject: s, top: s.place(z.path, true)}
	if side.top.store == nil {
		return side
	}
	side.fixed = side.top.key == side.top.store.root || s.ownsMountAt(side.top.key)
	for r := range s.rulesOver(side.top.key) {
		if r.validAt(now) {
			side.rules = append(side.rules, r)
		}
	}
	slices.SortFunc(side.rules, func(a, b *rule) int { return cmp.Compare(a.index, b.index) })
	side.rules = slices.Compact(side.rules)
	return side
}

// ownersOnly reports whether the rule binds the user only where they created the folder.
func (s side) ownersOnly(r *rule) bool { return !anyOf(r.who, s.holders()) }

// fingerprint holds all that the evaluator reads in the zone. Sides with the same one decide alike.
func (s side) fingerprint() string {
	store := s.top.store
	if store == nil || store.Offline || store.isReserved(s.top.key) {
		return ""
	}
	var b strings.Builder
	fmt.Fprintf(&b, "%q %q %s %d", s.top.key, store.denyNames, store.folding(), store.owners)
	fmt.Fprint(&b, " ", store.ReadOnly, store.NotBrowsable, store.Public, store.Sharing, store.recorded, s.user.admin, s.name == policy.Guest, s.fixed)
	if m := s.mountAt(s.top.key); m != nil {
		fmt.Fprintf(&b, " %t %d", m.writable, m.tables)
	}
	for _, r := range s.rules {
		fmt.Fprintf(&b, "\n%q %#v %#v %s %d %d %t %t %t", r.key, r.globs, r.granting, r.scope, r.allow, r.deny, r.stop, s.ownersOnly(r), r.index < s.policy.storedAt)
	}
	return b.String()
}
