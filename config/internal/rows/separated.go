package rows

import (
	"fmt"
	"slices"
	"strings"
)

// maxTitleLines is how far down the header is looked for.
const maxTitleLines = 20

type header struct {
	line  int
	cells []cell
	body  splitter
}

func (h header) names() []string {
	names := make([]string, len(h.cells))
	for i, c := range h.cells {
		names[i] = c.text
	}
	return names
}

func (t *Table) readSeparated(s string, required []string) error {
	// Excel for Mac ends rows with CR, and lines inside a cell with LF.
	if end := strings.IndexAny(s, "\r\n"); end >= 0 && s[end] == '\r' {
		s = strings.ReplaceAll(s, "\r", "\n")
	}
	h, err := t.findHeader(s, required)
	if err != nil {
		return err
	}
	if t.columns, err = t.indexColumns(h.line, h.names()); err != nil {
		return err
	}
	err = t.readBody(h)
	if h.body.separator == '\t' && !h.cells[0].quoted && err != nil {
		// mysql quotes nothing, so a cell of its may just begin with a quote.
		if h.body.raw = true; t.readBody(h) == nil {
			err = nil
		}
	}
	if err != nil {
		return err
	}
	t.markNulls()
	if h.body.separator == '\t' {
		return t.unescape()
	}
	return nil
}

// findHeader returns the first line that names the required columns.
func (t *Table) findHeader(s string, required []string) (header, error) {
	nearest, missing, number, rest := 1, required, 0, s
	for line := range strings.Lines(s) {
		rest = rest[len(line):]
		if number++; number > maxTitleLines {
			break
		}
		var best header
		for _, separator := range []byte(",;\t|") {
			cells, _ := (&splitter{rest: line, separator: separator}).next()
			h := header{line: number, cells: cells, body: splitter{rest: rest, line: number + 1, separator: separator}}
			switch lacks := lacking(h.names(), required); {
			case len(lacks) == 0 && len(cells) > len(best.cells):
				best = h
			case len(lacks) < len(missing):
				nearest, missing = number, lacks
			}
		}
		if best.body.separator == '|' {
			return best, t.fail(number, "the columns are drawn with |, which cells can hold too; export with mysql --batch, psql --csv or sqlite3 -csv -header")
		}
		if best.cells != nil {
			return best, nil
		}
	}
	return header{}, t.lacks(nearest, missing, required)
}

func (t *Table) readBody(h header) error {
	t.Rows, t.cells = nil, 0
	for body := h.body; body.rest != ""; {
		line := body.line
		cells, fault := body.next()
		switch {
		case fault != "":
			return t.fail(line, "%s", fault)
		case blank(cells), len(cells) == 1 && isFooter(cells[0].text, len(t.Rows)):
			continue
		case len(cells) < len(h.cells) && !blank(h.cells[len(cells):]), len(cells) > len(h.cells) && !blank(cells[len(h.cells):]):
			return t.fail(line, "the row has %d cells and the header %d; put quotes around cells that hold %q or a line break, or export the table again",
				len(cells), len(h.cells), h.body.separator)
		}
		h.unpad(cells)
		if err := t.add(line, cells); err != nil {
			return err
		}
	}
	return nil
}

// isFooter knows the line with which psql ends a table.
func isFooter(s string, rows int) bool {
	return s == fmt.Sprintf("(%d rows)", rows) || s == "(1 row)" && rows == 1
}

// unpad takes off the spaces that the header shows to be layout: one after each
// separator, or one at the end of each line. Other spaces belong to the cell.
func (h header) unpad(cells []cell) {
	last := len(h.cells) - 1
	for i := range min(len(cells), len(h.cells)) {
		if cells[i].quoted {
			continue
		}
		if strings.HasPrefix(h.cells[i].text, " ") {
			cells[i].text = strings.TrimPrefix(cells[i].text, " ")
		}
		if i == last && strings.HasSuffix(h.cells[i].text, " ") {
			cells[i].text = strings.TrimSuffix(cells[i].text, " ")
		}
	}
}

// markNulls takes a quoted "NULL" for text, unless the writer quoted everything.
func (t *Table) markNulls() {
	allQuoted := t.find(func(c cell) bool { return !c.quoted && c.text != "" }) == nil
	for _, r := range t.Rows {
		for i, c := range r.cells {
			if (c.text == "NULL" || c.text == `\N`) && (!c.quoted || allQuoted) {
				r.cells[i] = cell{null: true}
			}
		}
	}
}

// find returns the first row that has such a cell, or nil.
func (t *Table) find(such func(cell) bool) *Row {
	for i := range t.Rows {
		if slices.ContainsFunc(t.Rows[i].cells, such) {
			return &t.Rows[i]
		}
	}
	return nil
}
