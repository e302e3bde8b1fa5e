package engine

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"unique"

	"github.com/fencefs/fencefs/policy"
)

// Records is a catalog in memory: owners, stored rules and collections. Package
// vfs keeps one up to date; programs that use vfs have no need to touch it.
// It is safe for concurrent use.
type Records struct {
	folds  map[string]policy.Fold // by storage, as the keys below were made
	lastID atomic.Int64

	mu          sync.RWMutex
	top         record // above the storages
	entries     map[int64]*record
	rules       map[int64]*storedRule
	collections map[int64]*collection
	named       map[string]*collection
	assets      map[int64]*asset
	// first and last bound the positions of all rules.
	first, last int64
}

// record is an [EntryRow] in its place in the tree.
type record struct {
	children map[string]*record // by folded name
	// recent is the subfolder last looked for. Paths that are used together share most
	// of their folders, and comparing a name costs less than hashing it.
	recent atomic.Pointer[record]
	owner  string
	more   *extras // nil for most
	folder bool

	id     int64
	parent *record
	name   string
	// tally counts, by mark, what is recorded strictly below.
	tally map[mark]int32
}

type extras struct {
	rules  []*storedRule // sorted by who
	assets []*asset
}

// mark is something to find below a folder without reading all of it.
type mark struct {
	kind markKind
	who  string
}

type markKind uint8

const (
	markExtra markKind = iota // any rule or asset
	markGrant                 // a grant to who
	markOwned                 // an entry that the user who owns
)

type storedRule struct {
	RuleRow
	rule rule
}

type collection struct {
	CollectionRow
	rules  []*storedRule
	assets map[string]*asset
	rule   rule // stands for it in reasons
}

type asset struct {
	AssetRow
	in   *collection
	file *record
}

// NewRecords builds records from all the rows of a catalog, entries and
// collections first, for use with the policy p.
func NewRecords(p *Policy, rows []Change, lastID int64) (*Records, error) {
	r := &Records{
		folds: map[string]policy.Fold{}, entries: make(map[int64]*record, len(rows)), rules: map[int64]*storedRule{},
		collections: map[int64]*collection{}, named: map[string]*collection{}, assets: map[int64]*asset{},
	}
	r.top.folder, r.entries[0] = true, &r.top
	r.lastID.Store(lastID)
	for name, store := range p.storages {
		r.folds[name] = store.folding()
	}
	waiting := map[int64][]Change{} // entries whose parent comes later
	var place func(Change) error
	place = func(row Change) error {
		if row.Entry != nil && r.entries[row.Entry.Parent] == nil {
			waiting[row.Entry.Parent] = append(waiting[row.Entry.Parent], row)
			return nil
		}
		err := r.apply(row)
		if row.Entry != nil {
			inside := waiting[row.Entry.ID]
			delete(waiting, row.Entry.ID)
			for i := 0; i < len(inside) && err == nil; i++ {
				err = place(inside[i])
			}
		}
		return err
	}
	for _, row := range rows {
		if err := place(row); err != nil {
			return nil, err
		}
	}
	for parent := range waiting {
		return nil, missingRow(parent)
	}
	return r, nil
}

// Fits reports whether the records fold names as p does.
func (r *Records) Fits(p *Policy) bool {
	for name, store := range p.storages {
		if fold, known := r.folds[name]; store.recorded && (!known || fold != store.folding()) {
			return false
		}
	}
	return true
}

// LastID returns the highest ID that has been used or planned.
func (r *Records) LastID() int64 { return r.lastID.Load() }

// NewID returns an ID for a new row. The caller must hold the catalog's lock.
func (r *Records) NewID() int64 { return r.lastID.Add(1) }

// Apply makes changes, which no decision sees half made. After an error the
// records must be built anew.
func (r *Records) Apply(changes []Change, lastID int64) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.lastID.Store(max(r.lastID.Load(), lastID))
	for _, change := range changes {
		if err := r.apply(change); err != nil {
			return err
		}
	}
	return nil
}

func missingRow(id int64) error {
	return fmt.Errorf("the catalog refers to row %d, which is missing", id)
}

func (r *Records) apply(c Change) error {
	switch {
	case c.Entry != nil:
		return r.applyEntry(c.Entry, c.Delete)
	case c.Rule != nil:
		return r.applyRule(c.Rule, c.Delete)
	case c.Collection != nil:
		r.applyCollection(c.Collection, c.Delete)
		return nil
	case c.Asset != nil:
		return r.applyAsset(c.Asset, c.Delete)
	case c.Note != nil:
		return nil
	}
	return errors.New("the catalog holds a change of unknown kind")
}

func (r *Records) applyEntry(row *EntryRow, remove bool) error {
	n, parent := r.entries[row.ID], r.entries[row.Parent]
	if n != nil {
		delete(n.parent.children, r.keyIn(n.parent, n.name))
		n.parent.recent.Store(nil)
		n.countAbove(-1)
	}
	switch {
	case remove:
		delete(r.entries, row.ID)
		return nil
	case parent == nil || n != nil && parent.isWithin(n):
		return missingRow(row.Parent)
	case n == nil:
		n = &record{id: row.ID}
		r.entries[n.id] = n
	}
	n.parent, n.name, n.folder, n.owner = parent, row.Name, row.Folder, unique.Make(row.Owner).Value()
	key := r.keyIn(parent, n.name)
	if twin := parent.children[key]; twin != nil {
		return fmt.Errorf("the catalog holds both %q and %q, which the storage now takes for one name; "+
			`set fold = "none" on it and run reconcile`, twin.path(), n.path())
	}
	if parent.children == nil {
		parent.children = map[string]*record{}
	}
	parent.children[key] = n
	n.countAbove(1)
	return nil
}

func (r *Records) applyRule(row *RuleRow, remove bool) error {
	if old := r.rules[row.ID]; old != nil {
		delete(r.rules, row.ID)
		r.editRules(old.On, -1, old, func(rules []*storedRule) []*storedRule {
			return slices.DeleteFunc(rules, func(other *storedRule) bool { return other == old })
		})
	}
	if remove {
		return nil
	}
	if row.On == 0 || r.entries[row.On] == nil && r.collections[row.On] == nil {
		return missingRow(row.On)
	}
	s := compileStored(*row)
	r.rules[s.ID], r.first, r.last = s, min(r.first, s.Position), max(r.last, s.Position)
	r.editRules(s.On, 1, s, func(rules []*storedRule) []*storedRule {
		at, _ := slices.BinarySearchFunc(rules, s.Who, compareWho)
		return slices.Insert(rules, at, s)
	})
	return nil
}

func compileStored(row RuleRow) *storedRule {
	s := &storedRule{RuleRow: row}
	s.Who = unique.Make(row.Who).Value()
	s.rule = rule{
		allow: row.Rights, stop: row.Stop, scope: cmp.Or(row.Applies, policy.All),
		from: row.ValidFrom, until: row.ValidUntil, stored: s,
	}
	if row.Deny {
		s.rule.allow, s.rule.deny = 0, row.Rights
	}
	return s
}

func compareWho(s *storedRule, who string) int { return strings.Compare(s.Who, who) }

func (r *Records) editRules(on int64, sign int32, s *storedRule, edit func([]*storedRule) []*storedRule) {
	if c := r.collections[on]; c != nil {
		c.rules = edit(c.rules)
	} else if n := r.entries[on]; n != nil {
		n.extras().rules = edit(n.extras().rules)
		s.marks(func(m mark, count int32) { n.parent.count(m, sign*count) })
	}
}

func (r *Records) applyCollection(row *CollectionRow, remove bool) {
	c := r.collections[row.ID]
	if c != nil {
		delete(r.named, c.Name)
		delete(r.collections, c.ID)
	} else {
		c = &collection{assets: map[string]*asset{}}
	}
	if !remove {
		c.CollectionRow, c.rule = *row, rule{collection: c}
		r.collections[c.ID], r.named[c.Name] = c, c
	}
}

func (r *Records) applyAsset(row *AssetRow, remove bool) error {
	if old := r.assets[row.ID]; old != nil {
		delete(r.assets, old.ID)
		delete(old.in.assets, old.Name)
		old.file.more.assets = slices.DeleteFunc(old.file.more.assets, func(a *asset) bool { return a == old })
		old.file.parent.count(mark{kind: markExtra}, -1)
	}
	if remove {
		return nil
	}
	a := &asset{AssetRow: *row, in: r.collections[row.Collection], file: r.entries[row.Entry]}
	if a.in == nil || a.file == nil || a.Entry == 0 {
		return missingRow(row.Entry)
	}
	r.assets[a.ID], a.in.assets[a.Name] = a, a
	a.file.extras().assets = append(a.file.extras().assets, a)
	a.file.parent.count(mark{kind: markExtra}, 1)
	return nil
}
