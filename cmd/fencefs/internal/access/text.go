package access

import (
	"fmt"
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/policy"
)

// Lines returns the report for a terminal: a tree for one user, else a table if
// that fits, else a list by folder. Every line is printable.
func (r *Report) Lines() []string {
	var t *text
	if len(r.Users) == 1 {
		t = r.tree()
	} else if t = r.table(); t == nil {
		t = r.list()
	}
	t.addNotes()
	return t.lines
}

// text is a report being written, with the notes that its cells refer to.
type text struct {
	*Report
	lines []string
	notes map[string]int
}

func (r *Report) newText() *text { return &text{Report: r, notes: map[string]int{}} }

func (t *text) add(line string) { t.lines = append(t.lines, strings.TrimRight(line, " ")) }

// noted returns words with the numbers of the cell's notes.
func (t *text) noted(words string, cell policy.Access) string {
	var numbers []int
	for _, line := range caveats(cell) {
		numbers = append(numbers, 1+numberIn(t.notes, line))
	}
	if numbers == nil {
		return plain.Line(words)
	}
	slices.Sort(numbers)
	return plain.Line(words) + " " + strings.ReplaceAll(fmt.Sprint(numbers), " ", ",")
}

// spelled returns a cell's rights in full.
func (t *text) spelled(cell policy.Access) string {
	return t.noted(wordingOf(cell).String(), cell)
}

func (t *text) addNotes() {
	if len(t.notes) > 0 {
		t.add("")
	}
	for i, note := range inOrder(t.notes) {
		t.addWrapped("["+strconv.Itoa(i+1)+"] ", strings.Split(plain.Line(note), " "))
	}
}

func inOrder(numbers map[string]int) []string {
	return slices.SortedFunc(maps.Keys(numbers), func(a, b string) int { return numbers[a] - numbers[b] })
}

// title returns a row's name with its remark.
func (w row) title(name string) string {
	if remark := w.remark(); remark != "" {
		return plain.Name(name) + " (" + remark + ")"
	}
	return plain.Name(name)
}

// unknown is what stands in a row that has no cells.
func (w row) unknown() string {
	if w.trouble == "" {
		return ""
	}
	return "?"
}

// depthOf returns how far a row lies below the report's first.
func (r *Report) depthOf(w row) int {
	return strings.Count(w.path, "/") - strings.Count(r.rows[0].path, "/")
}

// shortName is the whole path for a row at the top, and else its last name.
func (r *Report) shortName(w row) string {
	if r.depthOf(w) == 0 {
		return w.path
	}
	return path.Base(w.path)
}

// parents returns the index of the row above each, or -1.
func (r *Report) parents() []int {
	parents, index := make([]int, len(r.rows)), map[string]int{}
	for i, w := range r.rows {
		index[w.path], parents[i] = i+1, index[path.Dir(w.path)]-1
	}
	return parents
}
