package engine

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/fencefs/fencefs/policy"
)

const (
	whoEveryone = "everyone"
	whoSignedIn = "signed-in"
	whoOwner    = "owner"
)

// WithRecords returns the subject as it stands with a catalog. Without one, a
// storage that needs it is closed to everyone.
func (s *Subject) WithRecords(r *Records) *Subject {
	with := *s
	with.records, with.who = nil, nil
	if r == nil || s.user.at == nil || !r.Fits(s.policy) {
		return &with
	}
	with.records, with.who = r, []string{whoEveryone, policy.Guest}
	if s.name != policy.Guest {
		with.who = []string{whoEveryone, whoSignedIn, "user:" + s.name}
	}
	for _, group := range s.groups {
		with.who = append(with.who, "group:"+group.at[1])
	}
	return &with
}

// findings are what the records say of one place. Stored rules stand together in
// the order of rules, so they come to one effect.
type findings struct {
	effect
	// ownsFolder tells that the user created the folder in question.
	ownsFolder bool
}

var ownership = &rule{}

// consult reads the records on the way to a place. Stored rules come first, then
// ownership, then collections: a ban holds against a creator too.
func (s *Subject) consult(at *place, now time.Time, watch policy.Rights) (f findings) {
	if s.assumed != nil {
		return s.assumed.findings(at.store)
	}
	s.records.mu.RLock()
	defer s.records.mu.RUnlock()
	var room [8]passed
	route, last, owns := s.follow(at, room[:0], &f)
	if len(route) > 0 && at.store.Sharing {
		f.readRules(s, route, at, now, watch)
	}
	if owns {
		f.add(effect{rule: ownership, allow: at.store.owners}, watch)
	}
	if at.store.Sharing && !at.folder && at.aspect == existing {
		for _, a := range last.assets() {
			if s.levelOn(a.in, now) != 0 {
				f.add(effect{rule: &a.in.rule, allow: OnFile(viewing)}, watch)
			}
		}
	}
	return f
}

// passed is a record with rules, and the length of its key.
type passed struct {
	*record
	end int
}

// follow walks to a place. It returns the records with rules, the place's own
// record, and whether the user owns it or a folder above it.
func (s *Subject) follow(at *place, route []passed, f *findings) (_ []passed, n *record, owns bool) {
	n, key := &s.records.top, at.key
	// A file, and an entry to be added, are judged by the folder that holds them.
	ownFolder := at.folder && at.aspect != arriving
	for depth, end := 0, 0; end < len(key); depth++ {
		start := end + 1
		if end = strings.IndexByte(key[start:], '/'); end < 0 {
			end = len(key)
		} else {
			end += start
		}
		last, created := end == len(key), false
		switch {
		case at.fate.end == 0 || end < at.fate.end:
			n = n.child(key[start:end])
		case at.fate.from == "":
			n, created = nil, s.name != policy.Guest
		case end == at.fate.end:
			n = s.records.find(at.fate.from)
		default:
			n = n.child(s.records.keyAt(n, at.path, depth))
		}
		if n != nil && n.folder != (!last || at.folder) {
			n = nil // it was replaced behind the catalog's back
		}
		if n == nil && at.fate.end == 0 {
			f.ownsFolder = f.ownsFolder && last && !ownFolder
			return route, nil, owns
		}
		mine := created || n != nil && n.owner == s.name
		owns = owns || mine && (!last || at.aspect != arriving)
		if !last || ownFolder {
			f.ownsFolder = mine
		}
		if len(n.rules()) > 0 {
			route = append(route, passed{n, end})
		}
	}
	return route, n, owns
}

func (n *record) child(key string) *record {
	if n == nil {
		return nil
	}
	if recent := n.recent.Load(); recent != nil && recent.name == key {
		return recent
	}
	child := n.children[key]
	if child != nil && child.folder && child.name == key {
		n.recent.Store(child)
	}
	return child
}

// keyAt returns one segment of a path as the children of parent are keyed, which
// may be in a storage that folds otherwise.
func (r *Records) keyAt(parent *record, path string, depth int) string {
	if parent == nil {
		return ""
	}
	return r.keyIn(parent, strings.Split(path[1:], "/")[depth])
}

func (f *findings) readRules(s *Subject, route []passed, at *place, now time.Time, watch policy.Rights) {
	var room [8]effect
	effects := room[:0]
	for _, p := range route {
		s.eachOwn(p.rules(), f.ownsFolder || at.doubts(), func(stored *storedRule) {
			e, counts := stored.rule.effectOn(at.key[p.end:], at, now)
			if stored.Who == whoOwner && (!f.ownsFolder || at.aspect == someplace) {
				e.allow = 0
			}
			if counts {
				effects = append(effects, e)
			}
		})
	}
	if len(effects) > 1 {
		slices.SortFunc(effects, func(a, b effect) int { return compareStored(a.rule.stored, b.rule.stored) })
	}
	for _, e := range effects {
		f.add(e, watch)
	}
}

func compareStored(a, b *storedRule) int {
	return cmp.Or(cmp.Compare(a.Position, b.Position), cmp.Compare(a.ID, b.ID))
}

// add continues the effect with a later one, and keeps the rule that decides watch.
func (f *findings) add(e effect, watch policy.Rights) {
	if f.stop {
		return
	}
	open := allRights &^ f.allow &^ f.deny
	if open&watch != 0 && (e.stop || (e.allow|e.deny)&watch != 0) {
		f.rule = e.rule
	}
	f.allow, f.deny, f.stop = f.allow|e.allow&open, f.deny|e.deny&open, e.stop
}

// eachOwn visits those of rules that are for the user.
func (s *Subject) eachOwn(rules []*storedRule, asOwner bool, visit func(*storedRule)) {
	if len(rules) <= 4 {
		for _, stored := range rules {
			if slices.Contains(s.who, stored.Who) || asOwner && stored.Who == whoOwner {
				visit(stored)
			}
		}
		return
	}
	for i := range len(s.who) + 1 {
		who := whoOwner
		if i < len(s.who) {
			who = s.who[i]
		} else if !asOwner {
			return
		}
		for _, stored := range forWho(rules, who) {
			visit(stored)
		}
	}
}

func forWho(rules []*storedRule, who string) []*storedRule {
	start, _ := slices.BinarySearchFunc(rules, who, compareWho)
	end := start
	for end < len(rules) && rules[end].Who == who {
		end++
	}
	return rules[start:end]
}

// storedOver returns the stored rules that could be the user's: at key, above it,
// and on the collections that hold it.
func (s *Subject) storedOver(key string) (rules []*rule) {
	if s.records == nil {
		return nil
	}
	s.records.mu.RLock()
	defer s.records.mu.RUnlock()
	n, keep := &s.records.top, func(stored *storedRule) { rules = append(rules, &stored.rule) }
	for name := range strings.SplitSeq(key[1:], "/") {
		n = n.child(name)
		s.eachOwn(n.rules(), true, keep)
	}
	for _, a := range n.assets() {
		s.eachOwn(a.in.rules, false, keep)
	}
	return rules
}
