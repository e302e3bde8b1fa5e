package access

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/policy"
)

// list shows each folder with the users for whom it differs from the one above.
// That keeps a site where everyone has a folder of their own to two lines for each.
func (r *Report) list() *text {
	t, parents := r.newText(), r.parents()
	labels := t.labels(t.spelled)
	passedOn := t.labels(func(without policy.Access) string {
		without.Refused = nil // else each folder in a mount would differ from the mount's own
		return t.spelled(without)
	})
	t.add(`Each path lists those for whom it differs from its parent. "Held, but refused" is not inherited.`)
	t.add("")
	for i, w := range r.rows {
		title := w.title(w.path)
		if w.cells == nil {
			t.add(title + gap + w.unknown())
			continue
		}
		var above []int
		if parents[i] >= 0 {
			above = r.rows[parents[i]].cells
		}
		groups := t.changes(w.cells, labels, above, passedOn)
		switch {
		case above != nil && groups == nil:
			title += gap + "as its parent"
		case above != nil:
			title += gap + "as its parent, but"
		}
		t.add(title)
		for _, g := range groups {
			t.addGroup(g, len(groups) == 1)
		}
	}
	return t
}

// group is the users who have the same in one row.
type group struct {
	label string
	users []string
	// rest tells that it has everyone whom no other group of the row has.
	rest bool
}

// changes groups the users whose cell is not as above, the largest group last.
func (t *text) changes(cells []int, labels []string, above []int, passedOn []string) (groups []group) {
	index, grouped := map[string]int{}, 0
	for user, cell := range cells {
		if above != nil && labels[cell] == passedOn[above[user]] {
			continue
		}
		n := numberIn(index, labels[cell])
		if grouped++; n == len(groups) {
			groups = append(groups, group{label: labels[cell]})
		}
		groups[n].users = append(groups[n].users, plain.Name(t.Users[user]))
	}
	slices.SortStableFunc(groups, func(a, b group) int { return len(a.users) - len(b.users) })
	if grouped == len(cells) {
		groups[len(groups)-1].rest = true
	}
	return groups
}

func (t *text) addGroup(g group, alone bool) {
	const mostNamed, widestLead = 5, 40
	words := withCommas(g.users)
	switch {
	case g.rest && len(g.users) > mostNamed && alone:
		words = []string{fmt.Sprintf("(all %d users)", len(g.users))}
	case g.rest && len(g.users) > mostNamed:
		words = []string{fmt.Sprintf("(the other %d users)", len(g.users))}
	}
	lead := gap + gap + g.label + ": "
	if widthOf(lead) > widestLead {
		t.addWrapped(gap+gap, strings.Split(g.label+":", " "))
		lead = strings.Repeat(gap, 4)
	}
	t.addWrapped(lead, words)
}
