package engine

import (
	"slices"
	"time"

	"github.com/fencefs/fencefs/policy"
)

// spot is a recorded entry on the way to a mark.
type spot struct {
	path          string
	folder        bool
	marked, leads bool
}

// spotsIn returns up to limit entries of a folder that have one of marks, or lead to one.
func (r *Records) spotsIn(path string, marks []mark, limit int) (spots []spot) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	n := r.find(path)
	if n == nil || !n.leadsTo(marks) {
		return nil
	}
	for _, child := range n.children {
		if marked, leads := slices.ContainsFunc(marks, child.bears), child.leadsTo(marks); marked || leads {
			if spots = append(spots, spot{path + "/" + child.name, child.folder, marked, leads}); len(spots) == limit {
				break
			}
		}
	}
	return spots
}

func (n *record) leadsTo(marks []mark) bool {
	return slices.ContainsFunc(marks, func(m mark) bool { return n.tally[m] > 0 })
}

// anyBelow reports whether a marked entry below a folder passes test, which runs
// without the lock. The first that it tries nearly always does.
func (r *Records) anyBelow(path string, marks []mark, test func(spot) bool) bool {
	const few = 4
	passes := func(s spot) bool { return s.marked && test(s) || s.leads && r.anyBelow(s.path, marks, test) }
	first := r.spotsIn(path, marks, few)
	if slices.ContainsFunc(first, passes) {
		return true
	}
	return len(first) == few && slices.ContainsFunc(r.spotsIn(path, marks, -1), func(s spot) bool {
		return !slices.Contains(first, s) && passes(s)
	})
}

// offerMarks returns the marks of the entries at which records may give the user a right.
func (s *Subject) offerMarks(store *storage) (marks []mark) {
	if s.records == nil || store == nil || !store.recorded {
		return nil
	}
	ownersGain := store.owners != 0 || s.policy.owner.rules != nil
	if store.Sharing {
		for _, who := range s.who {
			marks = append(marks, mark{markGrant, who})
		}
		s.records.mu.RLock()
		ownersGain = ownersGain || s.records.top.tally[mark{markGrant, whoOwner}] > 0
		s.records.mu.RUnlock()
	}
	if ownersGain {
		marks = append(marks, mark{markOwned, s.name})
	}
	return marks
}

// recordsLeadDown is leadsDown for shares and owned entries.
func (s *Subject) recordsLeadDown(at place, beyond policy.Rights, now time.Time) bool {
	marks := s.offerMarks(at.store)
	return marks != nil && s.records.anyBelow(at.path, marks, func(found spot) bool {
		return s.offersAt(s.place(found.path, found.folder), beyond, now)
	})
}

func (s *Subject) offersAt(at place, beyond policy.Rights, now time.Time) bool {
	if at.folder {
		return s.rightsAround(at, now)&^beyond != 0
	}
	return s.evaluate(&at, now, 0).held&^beyond != 0
}

// wayToRecords lists the way to shares and owned entries, in a folder on which
// the user holds only held.
func (s *Subject) wayToRecords(at place, held policy.Rights, now time.Time) func(string, bool) bool {
	if !s.recordsLeadDown(at, held, now) {
		return nil
	}
	marks := s.offerMarks(at.store)
	return func(name string, folder bool) bool {
		child := s.child(at, name, folder)
		return s.visible(child, now) &&
			(s.records.bears(child.path, marks) && s.offersAt(child, held, now) || folder && s.recordsLeadDown(child, held, now))
	}
}

func (r *Records) bears(path string, marks []mark) bool {
	r.mu.RLock()
	defer r.mu.RUnlock()
	n := r.find(path)
	return n != nil && slices.ContainsFunc(marks, n.bears)
}

// recordsVaryBelow reports whether records could make moving a folder harmless
// for the folder and not for something in it. Ownership alone only adds, and goes
// along, unless a stopping rule holds it back or it comes before a deny.
func (s *Subject) recordsVaryBelow(at place, now time.Time) bool {
	if s.records == nil || !at.store.recorded {
		return false
	}
	if slices.ContainsFunc(s.storedOver(at.key), func(r *rule) bool {
		return r.stop || r.scope != policy.All || r.stored.Who == whoOwner
	}) {
		return true
	}
	for r := range s.rulesOver(at.key) {
		if !r.expired(now) && (r.stop || r.deny != 0 && r.index > s.policy.storedAt || slices.Contains(r.who, s.policy.owner)) {
			return true
		}
	}
	return s.records.spotsIn(at.path, []mark{{kind: markExtra}}, 1) != nil
}
