package engine

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/internal/wording"
)

// exceptions gathers why the rights on a place may not hold for all of it, or for
// good. In doubt it says too much.
type exceptions struct {
	*Subject
	at    place
	now   time.Time
	held  policy.Rights
	found []policy.Reason
}

func (s *Subject) exceptionsAt(at place, held policy.Rights, now time.Time) []policy.Reason {
	x := exceptions{Subject: s, at: at, now: now, held: held}
	if !s.user.admin {
		for _, r := range s.rulesInOrder(at) {
			x.ofRule(r)
		}
	}
	if at.folder && !s.user.admin && at.store.recorded {
		x.ofRecords()
	}
	if at.folder && at.store.DenyNames != nil && (held != 0 || x.found != nil) {
		x.found = append(x.found, policy.Reason{
			Path: at.path, By: "storage", Source: s.policy.source(key{"storages", at.store.name, "deny_names"}),
			Text: "nobody can reach files named " + wording.Printable(strings.Join(at.store.DenyNames, ", ")),
		})
	}
	return x.found
}

// rulesInOrder returns the rules that could be the user's at a place: the spec's, then stored ones.
func (s *Subject) rulesInOrder(at place) []*rule {
	rules := slices.SortedFunc(s.rulesOver(at.key), func(a, b *rule) int { return cmp.Compare(a.index, b.index) })
	if rules = slices.Compact(rules); at.store.Sharing {
		rules = append(rules, s.storedOver(at.key)...)
	}
	return rules
}

// extent returns the rights on the place at a time, and those that an entry in it could have.
func (x *exceptions) extent(when time.Time) (held, most policy.Rights) {
	held = x.evaluate(&x.at, when, 0).held & x.at.judged()
	if !x.at.folder {
		return held, held
	}
	return held, x.rightsAround(x.at, when)
}

func (x *exceptions) ofRule(r *rule) {
	if r.expired(x.now) {
		return
	}
	where, differing := x.partOf(r), x.changedBy(r)
	if where != "" {
		held, most := x.extent(latest(x.now, r.from))
		differing |= most &^ held
		if differing |= most & r.deny; r.stop {
			differing |= most &^ r.allow
		}
		if r.scope == policy.Self { // what it grants here, it does not grant in subfolders
			differing |= most
		}
	}
	if x.at.folder && x.isForOwners(r) && x.mayOwnFolder() {
		where, differing = where+", where the user created the folder", allRights
	}
	x.addRule(r, ruleDenies, differing&r.deny, where)
	x.addRule(r, ruleAllows, differing&r.allow, where)
	if r.stop {
		x.addRule(r, ruleStops, differing&^r.allow&^r.deny, where)
	}
}

func latest(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// changedBy returns the rights that change when a rule begins or ends.
func (x *exceptions) changedBy(r *rule) (changed policy.Rights) {
	for _, change := range [...]time.Time{r.from, r.until} {
		if change.After(x.now) {
			heldBefore, mostBefore := x.extent(change.Add(-time.Nanosecond))
			held, most := x.extent(change)
			changed |= (held ^ heldBefore) | (most ^ mostBefore)
		}
	}
	return changed
}

// partOf says to which part of the folder a rule applies, or "" for all or none of it.
func (x *exceptions) partOf(r *rule) (where string) {
	own := r.key == x.at.key
	if r.stored != nil {
		row, _ := x.records.Entry(x.at.path)
		own = row.ID == r.stored.On
	}
	switch {
	case !x.at.folder, r.stored == nil && !r.variesBelow(x.at.key):
		return ""
	case own && r.scope == policy.Self:
		where = ", here but not in subfolders"
	case own && r.scope == policy.Subfolders:
		where = ", in subfolders"
	}
	if r.globs != nil {
		where += ", on entries that match " + wording.Printable(r.globs.String())
	}
	return where
}

// String returns the globs much as they were written.
func (gs globs) String() string {
	written := make([]string, len(gs))
	for i, g := range gs {
		if written[i] = g.asWritten; g.anchored && !strings.Contains(g.pattern, "/") {
			written[i] = "/" + written[i]
		}
		if g.negated {
			written[i] = "!" + written[i]
		}
		if g.foldersOnly {
			written[i] += "/"
		}
	}
	return strings.Join(written, ", ")
}

func (x *exceptions) isForOwners(r *rule) bool {
	return r.stored != nil && r.stored.Who == whoOwner || slices.Contains(r.who, x.policy.owner)
}

// mayOwnFolder reports whether the user owns the folder or something in it, or could come to.
func (x *exceptions) mayOwnFolder() bool {
	row, _ := x.records.Entry(x.at.path)
	return x.name != policy.Guest &&
		(x.held.Has(policy.AddFolder) || row.Owner == x.name || x.records.spotsIn(x.at.path, []mark{{markOwned, x.name}}, 1) != nil)
}

func (x *exceptions) addRule(r *rule, kind causeKind, rights policy.Rights, where string) {
	if rights == 0 {
		return
	}
	reason := x.reason(rights, x.at, verdict{cause: cause{kind: kind, rule: r}})
	reason.Allowed, reason.Hint, reason.Text = kind == ruleAllows, "", reason.Text+where
	if r.from.After(x.now) {
		reason.Text += ", from " + r.from.Format(time.RFC3339)
	}
	if !r.until.IsZero() {
		reason.Text += ", until " + r.until.Format(time.RFC3339)
	}
	x.found = append(x.found, reason)
}

// ofRecords tells of ownership and collections, which are on too many entries to list.
func (x *exceptions) ofRecords() {
	add := func(rights policy.Rights, by, text string, where key) {
		if rights != 0 {
			x.found = append(x.found, policy.Reason{Right: rights, Path: x.at.path, Allowed: true, By: by, Text: text, Source: x.policy.source(where)})
		}
	}
	if more := x.at.store.owners &^ x.held; x.name != policy.Guest && more != 0 &&
		(x.held&(adding|policy.CopyFile|policy.CopyFolder) != 0 && x.held.Has(policy.WriteFolder) || x.givenBelow(mark{markOwned, x.name}, more)) {
		add(more, "owner", "given to the user on what they own inside", key{"storages", x.at.store.name, "owners"})
	}
	if more := OnFile(viewing) &^ x.held; x.at.store.Sharing && more != 0 && x.Collections(x.now) != nil && x.givenBelow(mark{kind: markExtra}, more) {
		add(more, "collection", "given on some entries inside, by a collection or a share", nil)
	}
}

// givenBelow reports whether the user holds any of rights on a marked entry inside.
func (x *exceptions) givenBelow(m mark, rights policy.Rights) bool {
	return x.records.anyBelow(x.at.path, []mark{m}, func(found spot) bool {
		return x.offersAt(x.place(found.path, found.folder), allRights&^rights, x.now)
	})
}
