package rows

import (
	"encoding/json"
	"errors"
	"io"
	"slices"
	"strings"
)

const maxJSONDepth = 32

// node is a JSON value. Maps would lose its line, and hide a key that is there twice.
type node struct {
	cell
	line    int
	kind    json.Delim // [ or {, or 0 for a cell
	keys    []string
	members []node
}

func (n node) member(key string) node {
	if i := slices.Index(n.keys, key); i >= 0 {
		return n.members[i]
	}
	return node{}
}

type jsonReader struct {
	*Table
	decoder *json.Decoder
	source  string
	// line is that of the offset counted.
	line, counted, values int
}

func (t *Table) readJSON(s string, required []string) error {
	r := &jsonReader{Table: t, decoder: json.NewDecoder(strings.NewReader(s)), source: s, line: 1}
	r.decoder.UseNumber()
	var top []node
	for r.decoder.More() {
		n, err := r.value(1)
		if err != nil {
			return err
		}
		top = append(top, n)
	}
	if _, err := r.decoder.Token(); !errors.Is(err, io.EOF) {
		return r.invalid(err)
	}
	objects, err := t.unwrap(top, required)
	if err != nil {
		return err
	}
	return t.addObjects(objects, required)
}

// here returns the line of the token that was read last.
func (r *jsonReader) here() int {
	offset := int(r.decoder.InputOffset())
	r.line += strings.Count(r.source[r.counted:offset], "\n")
	r.counted = offset
	return r.line
}

func (r *jsonReader) invalid(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return r.fail(r.here(), "the JSON is cut short; export the table again")
	}
	return r.fail(r.here(), "invalid JSON: %v; remove comments and trailing commas, or export the table again", err)
}

func (r *jsonReader) value(depth int) (node, error) {
	token, err := r.decoder.Token()
	if err != nil {
		return node{}, r.invalid(err)
	}
	n := node{line: r.here()}
	if r.values++; r.values > maxCells {
		return n, r.fail(n.line, "more than %d cells, the limit for an export; select only what the import needs", maxCells)
	}
	switch v := token.(type) {
	case json.Delim:
		n.kind = v
		err = r.members(&n, depth)
	case string:
		n.text = v
	case json.Number:
		n.text = v.String()
	case bool:
		if n.text = "0"; v {
			n.text = "1"
		}
	default:
		n.null = true
	}
	return n, err
}

func (r *jsonReader) members(n *node, depth int) error {
	if depth > maxJSONDepth {
		return r.fail(n.line, "the JSON is nested more than %d deep; export the table as a list of rows", maxJSONDepth)
	}
	start := r.counted - 1
	for r.decoder.More() {
		if n.kind == '{' {
			token, err := r.decoder.Token()
			if err != nil {
				return r.invalid(err)
			}
			if len(n.keys) == maxColumns {
				return r.fail(n.line, "the row has more than %d cells, the limit; select only the columns that the import needs", maxColumns)
			}
			key, _ := token.(string) // the decoder yields nothing else here
			n.keys = append(n.keys, key)
		}
		member, err := r.value(depth + 1)
		if err != nil {
			return err
		}
		n.members = append(n.members, member)
	}
	if _, err := r.decoder.Token(); err != nil {
		return r.invalid(err)
	}
	// As a cell, such as one of a JSON column, the value is its own text.
	n.text = r.source[start:r.decoder.InputOffset()]
	return nil
}

// unwrap returns the rows: values one after another, a list, a list under the
// table's name, or the data in phpMyAdmin's wrapper.
func (t *Table) unwrap(top []node, required []string) ([]node, error) {
	if len(top) != 1 {
		return top, nil
	}
	only := top[0]
	switch {
	case only.kind == '{' && len(only.keys) == 1 && only.members[0].kind == '[':
		return only.members[0].members, nil
	case only.kind != '[':
		return top, nil
	case len(only.members) == 0 || only.members[0].member("type").text != "header" || len(lacking(only.members[0].keys, required)) == 0:
		return only.members, nil
	}
	tables := slices.DeleteFunc(only.members, func(n node) bool { return n.member("data").kind != '[' })
	if len(tables) != 1 {
		return nil, t.fail(only.line, "this export of phpMyAdmin holds %d tables; export each to a file of its own", len(tables))
	}
	return tables[0].member("data").members, nil
}

func (t *Table) addObjects(objects []node, required []string) error {
	var first node
	for _, object := range objects {
		if object.kind != '{' {
			return t.fail(object.line, `a row must be an object with the columns as keys, like {"%s": 1}; export the table that way`, required[0])
		}
		if len(object.keys) == 0 {
			continue
		}
		columns := t.columns
		if !slices.Equal(object.keys, first.keys) {
			var err error
			if columns, err = t.indexColumns(object.line, object.keys); err != nil {
				return err
			}
			if missing := lacking(object.keys, required); len(missing) > 0 {
				return t.lacks(object.line, missing, required)
			}
		}
		if t.columns == nil {
			first, t.columns = object, columns
		}
		cells := make([]cell, len(first.keys))
		same := len(columns) == len(t.columns)
		for key, place := range t.columns {
			i, ok := columns[key]
			cells[place], same = object.members[i].cell, same && ok
		}
		if !same {
			return t.fail(object.line, "the row has other keys than the one on line %d; give every row every column, with null where it has no value", first.line)
		}
		if blank(cells) {
			continue
		}
		if err := t.add(object.line, cells); err != nil {
			return err
		}
	}
	return nil
}
