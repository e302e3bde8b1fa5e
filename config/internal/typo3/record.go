package typo3

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/fencefs/fencefs/config/internal/rows"
)

// record is a row of one of the four tables. A cell that cannot be read stops the import.
type record struct {
	place
	uid   int64
	title string
	row   rows.Row
	c     *converter
}

// records returns the rows of a table in the order of their uids. The columns
// are required, since one that is missing could hide a restriction.
func (c *converter) records(file File, name, titleColumn string, columns ...string) (*rows.Table, []record) {
	table, err := rows.Read(file.Name, file.Data, append([]string{"uid"}, columns...)...)
	if !c.check("", err) {
		return &rows.Table{}, nil
	}
	c.notes = append(c.notes, table.Notes...)
	var all []record
	lines := map[int64]int{}
	for _, row := range table.Rows {
		uid, err := row.Int("uid")
		if !c.check(name, err) {
			continue
		}
		r := record{place{row.Source, fmt.Sprintf("%s %d", name, uid)}, uid, strings.TrimSpace(row.Text(titleColumn)), row, c}
		if r.title != "" {
			r.label += " " + rows.Show(r.title)
		}
		if line, twice := lines[uid]; twice {
			c.stop(r.place, "line %d has the same uid; export each record once", line)
		}
		lines[uid] = row.Source.Line
		all = append(all, r)
	}
	slices.SortStableFunc(all, func(a, b record) int { return cmp.Compare(a.uid, b.uid) })
	return table, all
}

// is reads a switch. As in PHP, NULL is off.
func (r *record) is(column string) bool {
	if r.row.Blank(column) {
		return false
	}
	on, err := r.row.Bool(column)
	return r.c.check(r.label, err) && on
}

func (r *record) number(column string) int64 {
	if r.row.Blank(column) {
		return 0
	}
	n, err := r.row.Int(column)
	r.c.check(r.label, err)
	return n
}

func (r *record) uids(column string) []int64 {
	list, err := r.row.Ints(column)
	r.c.check(r.label, err)
	return slices.DeleteFunc(list, func(uid int64) bool { return uid == 0 })
}

// commaList trims as PHP does, which leaves a no-break space.
func commaList(text string) (items []string) {
	for item := range strings.SplitSeq(text, ",") {
		if item = strings.Trim(item, " \t\r\n\v\x00"); item != "" {
			items = append(items, item)
		}
	}
	return items
}
