package engine

import (
	"cmp"
	"slices"
	"time"

	"github.com/fencefs/fencefs/policy"
)

// verdict is the evaluator's answer for one place.
type verdict struct {
	held policy.Rights
	// denied are the rights that a rule's deny withholds. Unlike a right that is
	// merely missing, these follow an entry when it is moved or copied.
	denied policy.Rights
	// barred tells that the storage lets nobody touch the entry.
	barred bool

	open policy.Rights
	// watch is the one right, if any, whose cause is wanted.
	watch policy.Rights
	cause cause
}

// cause is what decided a right.
type cause struct {
	kind  causeKind
	rule  *rule
	mount *mount
}

type causeKind uint8

const (
	noStorage causeKind = iota
	noCatalog
	collected
	offline
	reserved
	deniedName
	readOnlyStorage
	notBrowsable
	administrator
	noMount
	readOnlyMount
	ruleAllows
	ruleDenies
	ruleStops
	public
	tables
)

// settle decides those of rights that are still open, granting those in granted.
func (v *verdict) settle(rights, granted policy.Rights, why cause) {
	rights &= v.open
	v.open &^= rights
	v.held |= rights & granted
	if rights&v.watch != 0 {
		v.cause = why
	}
}

// evaluate finds the rights that the user holds at a place. It is the only code
// that does.
func (s *Subject) evaluate(at *place, now time.Time, watch policy.Rights) verdict {
	v := verdict{open: allRights, watch: watch}
	if at.store == nil && s.records != nil && Within(at.path, Collections) && isClean(at.path) {
		v.settle(allRights, s.collectedRights(at, now), cause{kind: collected})
		v.barred = v.held == 0
		return v
	}
	if v.applyStorage(at, s.records != nil); v.barred {
		return v
	}
	if s.user.admin {
		v.settle(allRights, allRights, cause{kind: administrator})
		return v
	}
	var found findings
	if at.store.recorded {
		found = s.consult(at, now, watch)
	}
	m := s.mountAt(at.key)
	v.applyMount(m, at.store, found.allow)
	if v.open != 0 && (s.rules != nil || at.store.recorded) {
		s.applyRules(&v, at, now, m, &found)
	}
	if at.store.Public {
		v.settle(policy.ReadFile, policy.ReadFile, cause{kind: public})
	}
	if m != nil {
		v.settle(allRights, m.tables, cause{kind: tables, mount: m})
	}
	return v
}

func (v *verdict) applyStorage(at *place, hasRecords bool) {
	bar := func(kind causeKind) {
		v.barred = true
		v.settle(allRights, 0, cause{kind: kind})
	}
	switch store := at.store; {
	case store == nil:
		bar(noStorage)
	case store.Offline:
		bar(offline)
	case store.recorded && !hasRecords:
		bar(noCatalog)
	case store.isReserved(at.key):
		bar(reserved)
	case !at.folder && store.deniesName(at.key):
		bar(deniedName)
	default:
		if store.ReadOnly {
			v.settle(^harmless, 0, cause{kind: readOnlyStorage})
		}
		if store.NotBrowsable {
			v.settle(listing, 0, cause{kind: notBrowsable})
		}
	}
}

// applyMount leaves open what the records give, since they reach past mounts.
func (v *verdict) applyMount(m *mount, store *storage, given policy.Rights) {
	switch {
	case m == nil && store.Public:
		v.settle(^(policy.ReadFile | given), 0, cause{kind: noMount})
	case m == nil:
		v.settle(^given, 0, cause{kind: noMount})
	case !m.writable:
		v.settle(^(harmless | given), 0, cause{kind: readOnlyMount, mount: m})
	}
}

func (s *Subject) applyRules(v *verdict, at *place, now time.Time, m *mount, found *findings) {
	var room [16]effect // more rules than this on one path spill to the heap
	effects := room[:0]
	for _, n := range s.rules {
		stranger := n == s.policy.owner.rules && (!found.ownsFolder || at.aspect == someplace)
		if stranger && !at.doubts() {
			continue
		}
		for n = n.toward(at.key); n != nil; n = n.toward(at.key) {
			for _, r := range n.rules {
				if e, counts := r.effectAt(at, now); counts && stranger {
					effects = append(effects, effect{rule: r, deny: e.deny, stop: e.stop})
				} else if counts {
					effects = append(effects, e)
				}
			}
		}
	}
	if len(effects) > 1 {
		slices.SortFunc(effects, func(a, b effect) int { return cmp.Compare(a.rule.index, b.rule.index) })
	}
	if found.allow|found.deny != 0 || found.stop {
		before := 0
		for before < len(effects) && effects[before].rule.index < s.policy.storedAt {
			before++
		}
		effects = slices.Insert(effects, before, found.effect)
	}
	var named policy.Rights
	for _, e := range effects {
		v.denied |= e.deny &^ named
		if e.deny&^named&v.watch != 0 && v.open&v.watch == 0 {
			v.cause.rule = e.rule // refused earlier for another cause, but an escape check asks for the deny
		}
		named |= e.allow | e.deny
		v.settle(e.deny, 0, cause{kind: ruleDenies, rule: e.rule})
		v.settle(e.allow, e.allow, cause{kind: ruleAllows, rule: e.rule, mount: m})
		if e.stop {
			v.settle(allRights, 0, cause{kind: ruleStops, rule: e.rule})
			return
		}
	}
}

// Rights returns the rights that the user holds on the file or folder at path.
// An operation may need more than its own right: ask [Subject.Allows].
func (s *Subject) Rights(path string, folder bool, now time.Time) policy.Rights {
	at := s.place(path, folder)
	return s.evaluate(&at, now, 0).held
}
