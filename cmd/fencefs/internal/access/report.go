package access

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs"
)

// Query says what a report covers, as [vfs.System.Access] takes it.
type Query struct {
	Path  string    `json:"path"`
	Depth int       `json:"depth"`
	At    time.Time `json:"at"`
	// Users are the columns. Guest is left out if it holds nothing, unless it is alone.
	Users []string `json:"users"`
}

// Report is a grid of users by paths.
type Report struct {
	Query
	rows  []row
	cells []policy.Access // without the paths of their reasons
}

type row struct {
	path, kind, trouble string
	// cells has an index into the report's for each user. It is nil if the rights are not known.
	cells []int
}

// New asks sys for the report.
func New(sys *vfs.System, q Query) (*Report, error) {
	r := &Report{Query: q}
	known := cellIndex{cells: map[string]int{}, reasons: map[policy.Reason]int{}}
	for found, err := range sys.Access(q.Path, q.Depth, q.Users, q.At) {
		if err != nil {
			return nil, err
		}
		next := row{path: found.Path, kind: found.Kind}
		if found.Err != nil {
			next.trouble = found.Err.Error()
		}
		for _, cell := range found.Users {
			index := known.of(cell)
			if index == len(r.cells) {
				r.cells = append(r.cells, cell)
			}
			next.cells = append(next.cells, index)
		}
		r.rows = append(r.rows, next)
	}
	r.dropIdleGuest()
	return r, nil
}

// cellIndex numbers cells in the order in which they first come.
type cellIndex struct {
	cells   map[string]int
	reasons map[policy.Reason]int
}

// of blanks the paths in cell, which are its row's.
func (x cellIndex) of(cell policy.Access) int {
	key := append([]byte(cell.Level), 0)
	for _, list := range [...][]policy.Reason{cell.Reasons, cell.Refused, cell.Exceptions} {
		for i := range list {
			list[i].Path = ""
			key = binary.AppendUvarint(key, uint64(1+numberIn(x.reasons, list[i])))
		}
		key = append(key, 0)
	}
	return numberIn(x.cells, string(key))
}

// numberIn returns the number of key, and gives a new key the next one.
func numberIn[K comparable](numbers map[K]int, key K) int {
	n, known := numbers[key]
	if !known {
		n = len(numbers)
		numbers[key] = n
	}
	return n
}

func (r *Report) dropIdleGuest() {
	guest := slices.Index(r.Users, policy.Guest)
	if guest < 0 || len(r.Users) == 1 || slices.ContainsFunc(r.rows, func(w row) bool {
		return w.cells == nil && w.trouble != "" || w.cells != nil && !isEmpty(r.cells[w.cells[guest]])
	}) {
		return
	}
	r.Users = slices.Delete(slices.Clone(r.Users), guest, guest+1)
	for i, w := range r.rows {
		if w.cells != nil {
			r.rows[i].cells = slices.Delete(w.cells, guest, guest+1)
		}
	}
}

// isEmpty reports whether the user has nothing here, inside or later.
func isEmpty(cell policy.Access) bool { return cell.Rights == 0 && len(cell.Exceptions) == 0 }

// Gaps returns a line for each place that could not be read, but not for those below it.
func (r *Report) Gaps() (lines []string) {
	var last row
	for _, w := range r.rows {
		if w.trouble != "" && (w.trouble != last.trouble || !engine.Within(w.path, last.path)) {
			lines, last = append(lines, plain.Name(w.path)+": "+w.trouble), w
		}
	}
	return lines
}

// remark says what a row is, unless it is a folder that was read.
func (w row) remark() string {
	switch {
	case w.trouble != "":
		return "cannot be read"
	case w.kind == "folder":
		return ""
	case w.kind == "link":
		return "link: see its target"
	}
	return w.kind
}
