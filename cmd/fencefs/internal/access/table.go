package access

import (
	"fmt"
	"strings"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/policy"
)

// column is the users who have the same in every row.
type column struct {
	users, cells []string
	width        int
}

func (c *column) title() string {
	if len(c.users) == 1 {
		return c.users[0]
	}
	return fmt.Sprintf("%s +%d", c.users[0], len(c.users)-1)
}

// table shows users by folders. It returns nil if that is wider than the page.
func (r *Report) table() *text {
	t, sets := r.newText(), map[string]int{}
	names, widest := make([]string, len(r.rows)), 0
	for i, w := range r.rows {
		names[i] = strings.Repeat(gap, r.depthOf(w)) + w.title(r.shortName(w))
		widest = max(widest, widthOf(names[i]))
	}
	columns, total := t.columns(t.labels(func(cell policy.Access) string { return t.brief(cell, sets) })), widest
	for _, c := range columns {
		total += len(gap) + c.width
	}
	if total > pageWidth {
		return nil
	}
	addRow := func(name string, cell func(*column) string) {
		line := padded(name, widest)
		for _, c := range columns {
			line += gap + padded(cell(c), c.width)
		}
		t.add(line)
	}
	addRow("", (*column).title)
	for i, name := range names {
		addRow(name, func(c *column) string { return c.cells[i] })
	}
	t.addKey(columns, inOrder(sets))
	return t
}

// labels returns the text of each cell that a row has, made in reading order.
func (t *text) labels(label func(cell policy.Access) string) []string {
	labels := make([]string, len(t.cells))
	for _, w := range t.rows {
		for _, cell := range w.cells {
			if labels[cell] == "" {
				labels[cell] = label(t.cells[cell])
			}
		}
	}
	return labels
}

// brief returns a cell's level, or else a letter for its set of rights.
func (t *text) brief(cell policy.Access, sets map[string]int) string {
	words := wordingOf(cell).String()
	switch {
	case cell.Rights == 0:
		words = "-"
	case wordingOf(cell).length() > 1:
		words = letter(numberIn(sets, words))
	}
	return t.noted(words, cell)
}

// letter counts (A) to (Z), then (AA) and on. No level is mistaken for one.
func letter(n int) string {
	var name string
	for n++; n > 0; n = (n - 1) / 26 {
		name = string(rune('A'+(n-1)%26)) + name
	}
	return "(" + name + ")"
}

func (t *text) columns(labels []string) (columns []*column) {
	alike := map[string]int{}
	for user, name := range t.Users {
		cells := make([]string, len(t.rows))
		for i, w := range t.rows {
			if cells[i] = w.unknown(); w.cells != nil {
				cells[i] = labels[w.cells[user]]
			}
		}
		n := numberIn(alike, strings.Join(cells, "\n"))
		if n == len(columns) {
			columns = append(columns, &column{cells: cells})
		}
		columns[n].users = append(columns[n].users, plain.Name(name))
	}
	for _, c := range columns {
		c.width = widthOf(c.title())
		for _, cell := range c.cells {
			c.width = max(c.width, widthOf(cell))
		}
	}
	return columns
}

func (t *text) addKey(columns []*column, sets []string) {
	if len(columns) < len(t.Users) || len(sets) > 0 {
		t.add("")
	}
	for _, c := range columns {
		if len(c.users) > 1 {
			t.addWrapped(c.title()+": ", withCommas(c.users))
		}
	}
	for i, words := range sets {
		t.addWrapped(letter(i)+" ", strings.Split(words, " "))
	}
}
