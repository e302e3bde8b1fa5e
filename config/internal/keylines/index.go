package keylines

import "strconv"

// Index maps key paths to lines. Once scanned it is safe for concurrent use.
type Index struct {
	// TooDeep is the line on which nesting passes MaxDepth and the scan ended, or 0.
	TooDeep int
	// Redefined is the first line that defines a key again, or adds to one that
	// was given its value with "=". It is 0 if there is none. TOML forbids both,
	// but the parser lets some cases pass and drops one of the values.
	Redefined int

	nodes    []node // the document itself comes first
	children map[edge]int
}

// MaxDepth bounds the nesting of keys and arrays. The parser recurses without a
// bound, so a document must pass this one before it is parsed.
const MaxDepth = 32

type edge struct {
	parent int
	name   string
}

type node struct {
	line, depth int
	entries     int // of an array of tables
	headed      bool
	assigned    bool
}

// Line returns the line of a key, or of the nearest enclosing key that is
// written, or 0. A table in an array is addressed by its index from 0.
func (x *Index) Line(key ...string) int {
	at, _ := x.find(key)
	return x.nodes[at].line
}

func (x *Index) find(key []string) (at int, exact bool) {
	for _, name := range key {
		child, ok := x.children[edge{at, name}]
		if !ok {
			return at, false
		}
		at = child
	}
	return at, true
}

// child returns the named node below parent, and adds it at line if it is new.
func (x *Index) child(parent int, name string, line int) (at int, existed bool) {
	if at, existed = x.children[edge{parent, name}]; !existed {
		at = len(x.nodes)
		x.nodes = append(x.nodes, node{line: line, depth: x.nodes[parent].depth + 1})
		x.children[edge{parent, name}] = at
	}
	return at, existed
}

func (x *Index) entry(array, index, line int) int {
	at, _ := x.child(array, strconv.Itoa(index), line)
	return at
}
