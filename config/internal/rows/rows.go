package rows

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/fencefs/fencefs/config/internal/text"
	"github.com/fencefs/fencefs/policy"
)

// The limits on an export.
const (
	MaxBytes   = 64 << 20
	maxRows    = 1_000_000
	maxColumns = 1024
	maxCells   = 8_000_000
)

// Table is one exported table.
type Table struct {
	File string
	Rows []Row
	// Notes name what was read in the likelier of two ways. Pass them on to the user.
	Notes []policy.Problem

	columns map[string]int
	cells   int
}

type cell struct {
	text         string
	null, quoted bool
}

// Read reads the content of the file called name. The table must have the
// required columns, of which there is at least one: they tell the header from a
// title above it. Empty rows are left out.
func Read(name string, data []byte, required ...string) (*Table, error) {
	t := &Table{File: name}
	if len(data) > MaxBytes {
		return nil, t.fail(0, "larger than %d MiB, the limit for an export; select only the columns that the import needs", MaxBytes>>20)
	}
	s, err := text.DecodeFile(name, data)
	if err != nil {
		return nil, err
	}
	switch start := strings.TrimSpace(s); {
	case start == "":
		err = t.fail(0, "the file is empty; export the table again, or write [] if it has no rows")
	case start[0] == '[' || start[0] == '{' || strings.HasPrefix(start, "//") || strings.HasPrefix(start, "/*"):
		err = t.readJSON(s, required)
	default:
		err = t.readSeparated(s, required)
	}
	if err != nil {
		return nil, err
	}
	return t, nil
}

// Has tells whether the table has the column. A JSON table without rows has none.
func (t *Table) Has(column string) bool {
	_, ok := t.columns[columnKey(column)]
	return ok
}

func (t *Table) fail(line int, format string, args ...any) error {
	return policy.Problems{{Source: policy.Source{File: t.File, Line: line}, Message: fmt.Sprintf(format, args...)}}
}

func columnKey(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || r == '_' || r == '-' {
			return -1
		}
		return unicode.ToLower(r)
	}, name)
}

// lacking returns the required columns that are not among names.
func lacking(names, required []string) []string {
	return slices.DeleteFunc(slices.Clone(required), func(column string) bool {
		key := columnKey(column)
		return slices.ContainsFunc(names, func(name string) bool { return columnKey(name) == key })
	})
}

// indexColumns maps names to their places. A column without a name has none.
func (t *Table) indexColumns(line int, names []string) (map[string]int, error) {
	columns := make(map[string]int, len(names))
	for i, name := range names {
		key := columnKey(name)
		if _, twice := columns[key]; twice {
			return nil, t.fail(line, "there are two columns called %s; remove or rename one", Show(name))
		}
		if key != "" {
			columns[key] = i
		}
	}
	return columns, nil
}

func (t *Table) lacks(line int, missing, required []string) error {
	return t.fail(line, "there is no column %s; check that this is the right table, and export it with a header and the columns %s",
		strings.Join(missing, " or "), strings.Join(required, ", "))
}

func (t *Table) add(line int, cells []cell) error {
	if t.cells += len(cells); len(t.Rows) == maxRows || t.cells > maxCells {
		return t.fail(line, "more than %d rows or %d cells, the limit for an export; select only what the import needs", maxRows, maxCells)
	}
	t.Rows = append(t.Rows, Row{Source: policy.Source{File: t.File, Line: line}, table: t, cells: cells})
	return nil
}

func blank(cells []cell) bool {
	return !slices.ContainsFunc(cells, func(c cell) bool { return strings.TrimSpace(c.text) != "" })
}

// Show quotes a cell's text for a message, and shortens it if it is long.
func Show(s string) string {
	if short := fmt.Sprintf("%.80s", s); short != s {
		s = short + "…"
	}
	return fmt.Sprintf("%q", s)
}
