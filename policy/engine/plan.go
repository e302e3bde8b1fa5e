package engine

import (
	"fmt"
	"path"
	"slices"
	"strings"
)

// The methods here return the changes that keep the records true. They change
// nothing but the next ID, and need the catalog's lock held until those are applied.

// Entry returns the row for path, if there is one.
func (r *Records) Entry(path string) (EntryRow, bool) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	if n := r.find(path); n != nil && n.parent != nil {
		return *n.row(), true
	}
	return EntryRow{}, false
}

// Guarded reports whether a stored rule or an asset lies at or below path.
func (r *Records) Guarded(path string) bool {
	r.mu.RLock()
	defer r.mu.RUnlock()
	n := r.find(path)
	return n != nil && (n.bears(mark{kind: markExtra}) || n.tally[mark{kind: markExtra}] > 0)
}

// Each visits the rows at and below path, each folder before its contents, and
// leaves out what is below one for which visit returns false. visit must not use r.
func (r *Records) Each(path string, visit func(path string, row EntryRow) bool) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	r.find(path).walk(func(n *record) bool { return n.parent == nil || visit(n.path(), *n.row()) })
}

// PlanEntry returns the row for path, and the changes that make it and those
// above it where they are missing.
func (r *Records) PlanEntry(path string, folder bool, owner string) (EntryRow, []Change) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.planEntry(path, folder, owner)
}

func (r *Records) planEntry(at string, folder bool, owner string) (EntryRow, []Change) {
	if at == "" {
		return EntryRow{}, nil
	}
	n := r.find(at)
	if n != nil && n.folder == folder {
		return *n.row(), nil
	}
	above, changes := r.planEntry(parent(at), true, "")
	row := EntryRow{ID: r.NewID(), Parent: above.ID, Name: strings.Clone(path.Base(at)), Folder: folder, Owner: owner}
	return row, append(planDrop(n, changes), Change{Entry: &row})
}

// PlanDrop forgets path and all below it.
func (r *Records) PlanDrop(path string) []Change {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return planDrop(r.find(path), nil)
}

func planDrop(n *record, changes []Change) []Change {
	if n == nil || n.parent == nil {
		return changes
	}
	for _, child := range n.children {
		changes = planDrop(child, changes)
	}
	for _, s := range n.rules() {
		changes = append(changes, Change{Delete: true, Rule: &s.RuleRow})
	}
	for _, a := range n.assets() {
		changes = append(changes, Change{Delete: true, Asset: &a.AssetRow})
	}
	return append(changes, Change{Delete: true, Entry: n.row()})
}

// PlanMove takes the records of from to the path to, in place of those there.
// With leaveBans, copies of the rules that withhold something stay at from, for a
// source that outlasts the move.
func (r *Records) PlanMove(from, to string, leaveBans bool) []Change {
	r.mu.RLock()
	defer r.mu.RUnlock()
	n := r.find(from)
	var changes []Change
	if old := r.find(to); old != n {
		changes = planDrop(old, nil)
	}
	if n == nil {
		return changes
	}
	above, making := r.planEntry(parent(to), true, "")
	row := n.row()
	row.Parent, row.Name = above.ID, strings.Clone(path.Base(to))
	changes = append(append(changes, making...), Change{Entry: row})
	for _, a := range n.assets() {
		renamed := a.AssetRow
		renamed.Name = a.in.freeName(row.Name, a)
		changes = append(changes, Change{Asset: &renamed})
	}
	if leaveBans {
		changes = r.planBans(n, n.parent.id, changes)
	}
	return changes
}

func (r *Records) planBans(n *record, parent int64, changes []Change) []Change {
	if len(n.rules()) == 0 && n.tally[mark{kind: markExtra}] == 0 {
		return changes
	}
	row := &EntryRow{ID: r.NewID(), Parent: parent, Name: n.name, Folder: n.folder}
	changes = append(changes, Change{Entry: row})
	for _, s := range n.rules() {
		if ban := s.RuleRow; ban.Deny || ban.Stop {
			if ban.ID, ban.On = r.NewID(), row.ID; !ban.Deny {
				ban.Level, ban.Rights = "none", 0
			}
			changes = append(changes, Change{Rule: &ban})
		}
	}
	for _, child := range n.children {
		changes = r.planBans(child, row.ID, changes)
	}
	return changes
}

// freeName numbers a name that another asset than own has taken.
func (c *collection) freeName(name string, own *asset) string {
	extension := path.Ext(name[1:])
	stem := strings.TrimSuffix(name, extension)
	for number := 2; c.assets[name] != nil && c.assets[name] != own; number++ {
		suffix := fmt.Sprintf(" (%d)%s", number, extension)
		name = stem[:min(len(stem), max(maxNameBytes-len(suffix), 0))] + suffix
	}
	return name
}

// PlanAsset adds the file at path to a collection, and returns its name there.
func (r *Records) PlanAsset(collection int64, path string) (string, []Change) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	entry, changes := r.planEntry(path, false, "")
	for _, a := range r.entries[entry.ID].assets() {
		if a.Collection == collection {
			return a.Name, nil
		}
	}
	row := &AssetRow{ID: r.NewID(), Collection: collection, Entry: entry.ID, Name: r.collections[collection].freeName(entry.Name, nil)}
	return row.Name, append(changes, Change{Asset: row})
}

// PlanDropCollection deletes a collection, and none of its files.
func (r *Records) PlanDropCollection(id int64) (changes []Change) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	c := r.collections[id]
	for _, s := range c.rules {
		changes = append(changes, Change{Delete: true, Rule: &s.RuleRow})
	}
	for _, a := range c.assets {
		changes = append(changes, Change{Delete: true, Asset: &a.AssetRow})
	}
	return append(changes, Change{Delete: true, Collection: new(c.CollectionRow)})
}

// HasCollection reports whether a name is taken.
func (r *Records) HasCollection(name string) bool {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.named[name] != nil
}

// PlacedRule is a stored rule with the path of what it is on.
type PlacedRule struct {
	RuleRow
	Path   string
	Folder bool
}

func (r *Records) placed(s *storedRule) PlacedRule {
	if c := r.collections[s.On]; c != nil {
		return PlacedRule{s.RuleRow, Collections + "/" + c.Name, true}
	}
	return PlacedRule{s.RuleRow, r.entries[s.On].path(), r.entries[s.On].folder}
}

// Rule returns the stored rule with that ID.
func (r *Records) Rule(id int64) (PlacedRule, bool) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	if s := r.rules[id]; s != nil {
		return r.placed(s), true
	}
	return PlacedRule{}, false
}

// Rules returns, in order, the stored rules on path and above it, and with inside
// those below it too.
func (r *Records) Rules(path string, inside bool) []PlacedRule {
	r.mu.RLock()
	defer r.mu.RUnlock()
	var found []*storedRule
	if c := r.named[strings.TrimPrefix(path, Collections+"/")]; c != nil {
		found = append(found, c.rules...)
	}
	for above := parent(path); above != ""; above = parent(above) {
		found = append(found, r.find(above).rules()...)
	}
	r.find(path).walk(func(n *record) bool {
		found = append(found, n.rules()...)
		return inside && n.tally[mark{kind: markExtra}] > 0
	})
	slices.SortFunc(found, compareStored)
	rules := make([]PlacedRule, len(found))
	for i, s := range found {
		rules[i] = r.placed(s)
	}
	return rules
}

// positionGap leaves room to move a rule without renumbering others.
const positionGap = 1 << 16

// Ends returns the positions before the first rule and after the last.
func (r *Records) Ends() (first, last int64) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.first - positionGap, r.last + positionGap
}

// PlanPosition returns a position just before the rule before, and the changes
// that make room for it.
func (r *Records) PlanPosition(before int64) (int64, []Change) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	taken := make(map[int64][]*storedRule, len(r.rules)) // a ban left behind by a move has a twin
	next := r.rules[before].Position
	previous := next - 2*positionGap
	for _, s := range r.rules {
		if taken[s.Position] = append(taken[s.Position], s); s.Position < next {
			previous = max(previous, s.Position)
		}
	}
	if next-previous > 1 {
		return previous + (next-previous)/2, nil
	}
	var changes []Change
	for at := next; taken[at] != nil; at++ {
		for _, s := range taken[at] {
			shifted := s.RuleRow
			shifted.Position++
			changes = append(changes, Change{Rule: &shifted})
		}
	}
	return next, changes
}
