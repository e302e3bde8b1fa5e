package access

import (
	"fmt"
	"strings"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
)

// tree shows one user's rights.
func (r *Report) tree() *text {
	t, parents := r.newText(), r.parents()
	shown := r.worthShowing(parents)
	lastChild := map[int]int{}
	for i, parent := range parents {
		if shown[i] {
			lastChild[parent] = i
		}
	}
	names, stems := make([]string, len(r.rows)), make([]string, len(r.rows))
	widest, left := 0, 0
	for i, w := range r.rows {
		switch parent := parents[i]; {
		case !shown[i]:
			left++
			continue
		case parent >= 0 && lastChild[parent] == i:
			names[i], stems[i] = stems[parent]+"└─ ", stems[parent]+"   "
		case parent >= 0:
			names[i], stems[i] = stems[parent]+"├─ ", stems[parent]+"│  "
		}
		names[i] += w.title(r.shortName(w))
		widest = max(widest, min(widthOf(names[i]), widestName))
	}
	t.add(padded("", widest) + gap + plain.Name(r.Users[0]))
	for i, w := range r.rows {
		if lead := padded(names[i], widest) + gap; shown[i] && w.cells == nil {
			t.add(lead + w.unknown())
		} else if shown[i] {
			t.addWrapped(lead, strings.Split(t.spelled(r.cells[w.cells[0]]), " "))
		}
	}
	if left > 0 {
		t.add(fmt.Sprintf("(%d more, with no rights on them or on the folder above)", left))
	}
	return t
}

// worthShowing leaves out the branches in which the user has nothing, but for
// those that start in a folder where they have something.
func (r *Report) worthShowing(parents []int) []bool {
	matters := func(w row) bool { return w.trouble != "" || w.cells != nil && !isEmpty(r.cells[w.cells[0]]) }
	shown := make([]bool, len(r.rows))
	for i := len(r.rows) - 1; i >= 0; i-- {
		parent := parents[i]
		shown[i] = shown[i] || parent < 0 || matters(r.rows[i]) || matters(r.rows[parent])
		if shown[i] && parent >= 0 {
			shown[parent] = true
		}
	}
	return shown
}
