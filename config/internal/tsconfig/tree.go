package tsconfig

import (
	"fmt"
	"maps"
	"slices"
)

// maxSteps bounds the time and memory of one tree, which a few copies or imports
// could otherwise double again and again.
const maxSteps = 250_000

var errTooLarge = fmt.Errorf("with its copies and imports, the TSconfig sets more than %d keys; look for a key that is copied into itself", maxSteps)

// Tree is the result of scripts. The zero Tree is empty.
type Tree struct {
	root  Node
	steps int
}

// Node is a key. A nil Node is one that does not exist, and its methods can be called.
type Node struct {
	// Script and Line tell where the value was assigned, or else where the key first stood.
	Script   *Script
	Line     int
	value    string
	assigned bool
	children map[string]*Node
}

// Root returns the node above the top-level keys.
func (t *Tree) Root() *Node { return &t.root }

// Steps measures the work that the tree has taken so far.
func (t *Tree) Steps() int { return t.steps }

// Find returns the node at a key below n, or nil.
func (n *Node) Find(key ...string) *Node {
	for i := 0; n != nil && i < len(key); i++ {
		n = n.children[key[i]]
	}
	return n
}

// Names returns the names of the nodes directly below n, sorted.
func (n *Node) Names() []string {
	if n == nil {
		return nil
	}
	return slices.Sorted(maps.Keys(n.children))
}

// Value returns the value of n, if it has one.
func (n *Node) Value() (value string, assigned bool) {
	if n == nil {
		return "", false
	}
	return n.value, n.assigned
}

// True reports whether PHP takes the value for true: it does all but "" and "0".
func (n *Node) True() bool { return n != nil && n.value != "" && n.value != "0" }

// Apply runs a script. Blocks that it leaves open end with it. After an error,
// which is a [Remark], the tree is of no use.
func (t *Tree) Apply(script *Script) error {
	blocks := []block{{node: &t.root}}
	for i := range script.statements {
		s := &script.statements[i]
		if t.steps += 1 + len(s.key) + len(s.source) + len(s.included); t.steps > maxSteps {
			return Remark{script, s.line, errTooLarge.Error()}
		}
		here := blocks[len(blocks)-1]
		switch s.action {
		case assign:
			n := here.node.ensure(s.key, script, s.line)
			n.value, n.assigned, n.Script, n.Line = s.value, true, script, s.line
		case enter:
			blocks = append(blocks, block{here.node.ensure(s.key, script, s.line), here.depth + len(s.key)})
		case leave:
			blocks = blocks[:len(blocks)-1]
		case unset:
			if parent := here.node.Find(s.key[:len(s.key)-1]...); parent != nil {
				delete(parent.children, s.key[len(s.key)-1])
			}
		case duplicate:
			if err := t.duplicate(script, s, here); err != nil {
				return Remark{script, s.line, err.Error()}
			}
		case include:
			for _, included := range s.included {
				if err := t.Apply(included); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

type block struct {
	node  *Node
	depth int
}

func (n *Node) ensure(key []string, script *Script, line int) *Node {
	for _, name := range key {
		if n.children[name] == nil {
			n.put(name, &Node{Script: script, Line: line})
		}
		n = n.children[name]
	}
	return n
}

func (n *Node) put(name string, child *Node) {
	if n.children == nil {
		n.children = map[string]*Node{}
	}
	n.children[name] = child
}

// duplicate replaces the target by a snapshot of the source. As in TYPO3, a missing
// source changes nothing, and one without a value leaves the target a true value.
func (t *Tree) duplicate(script *Script, s *statement, here block) error {
	from := &t.root
	if s.relative {
		from = here.node
	}
	source := from.Find(s.source...)
	if source == nil {
		return nil
	}
	last := len(s.key) - 1
	parent, name := here.node.ensure(s.key[:last], script, s.line), s.key[last]
	if source.assigned {
		delete(parent.children, name) // first, since it may lie inside the source
	}
	snapshot, err := t.clone(source, here.depth+len(s.key))
	if err != nil {
		return err
	}
	if old := parent.children[name]; old.True() {
		snapshot.value, snapshot.assigned, snapshot.Script, snapshot.Line = old.value, true, old.Script, old.Line
	}
	parent.put(name, snapshot)
	return nil
}

func (t *Tree) clone(n *Node, depth int) (*Node, error) {
	if t.steps++; t.steps > maxSteps {
		return nil, errTooLarge
	}
	if depth > maxDepth {
		return nil, fmt.Errorf("this copy nests keys more than %d deep; look for a key that is copied into itself", maxDepth)
	}
	twin := *n
	twin.children = nil
	for name, child := range n.children {
		copied, err := t.clone(child, depth+1)
		if err != nil {
			return nil, err
		}
		twin.put(name, copied)
	}
	return &twin, nil
}
