package engine

import (
	"strings"

	"github.com/fencefs/fencefs/policy"
)

// The methods here need the records locked.

func (n *record) extras() *extras {
	if n.more == nil {
		n.more = &extras{}
	}
	return n.more
}

func (n *record) rules() []*storedRule {
	if n == nil || n.more == nil {
		return nil
	}
	return n.more.rules
}

func (n *record) assets() []*asset {
	if n == nil || n.more == nil {
		return nil
	}
	return n.more.assets
}

func (n *record) row() *EntryRow {
	return &EntryRow{ID: n.id, Parent: n.parent.id, Name: n.name, Folder: n.folder, Owner: n.owner}
}

func (n *record) path() string {
	if n.parent == nil {
		return ""
	}
	return n.parent.path() + "/" + n.name
}

func (n *record) isWithin(folder *record) bool {
	for n != nil && n != folder {
		n = n.parent
	}
	return n != nil
}

// walk visits n and all below it, each folder before its contents, leaving out
// what lies below an entry for which visit returns false.
func (n *record) walk(visit func(*record) bool) {
	if n != nil && visit(n) {
		for _, child := range n.children {
			child.walk(visit)
		}
	}
}

// keyIn returns name as the children of parent are keyed.
func (r *Records) keyIn(parent *record, name string) string {
	if parent.parent == nil {
		return name
	}
	for parent.parent.parent != nil {
		parent = parent.parent
	}
	return foldName(r.folds[parent.name], name)
}

// find returns the record at path, or nil. "/" is the top.
func (r *Records) find(path string) *record {
	n, fold := &r.top, policy.FoldNone
	for rest := path[1:]; rest != "" && n != nil; {
		var name string
		name, rest, _ = strings.Cut(rest, "/")
		if n = n.children[foldName(fold, name)]; n != nil && n.parent == &r.top {
			fold = r.folds[name]
		}
	}
	return n
}

func (s *storedRule) marks(each func(mark, int32)) {
	each(mark{kind: markExtra}, 1)
	if s.rule.allow != 0 {
		each(mark{markGrant, s.Who}, 1)
	}
}

// countAbove adds the marks of n and of all below it to the folders above.
func (n *record) countAbove(sign int32) {
	add := func(m mark, count int32) { n.parent.count(m, sign*count) }
	for m, count := range n.tally {
		add(m, count)
	}
	for _, s := range n.rules() {
		s.marks(add)
	}
	if count := len(n.assets()); count > 0 {
		add(mark{kind: markExtra}, int32(count))
	}
	if n.owner != "" {
		add(mark{markOwned, n.owner}, 1)
	}
}

func (n *record) count(m mark, delta int32) {
	for ; n != nil; n = n.parent {
		if n.tally == nil {
			n.tally = map[mark]int32{}
		}
		if n.tally[m] += delta; n.tally[m] == 0 {
			delete(n.tally, m)
		}
	}
}

// bears reports whether n itself has the mark.
func (n *record) bears(m mark) bool {
	switch m.kind {
	case markOwned:
		return n.owner == m.who
	case markExtra:
		return len(n.rules())+len(n.assets()) > 0
	}
	for _, s := range forWho(n.rules(), m.who) {
		if s.rule.allow != 0 {
			return true
		}
	}
	return false
}
