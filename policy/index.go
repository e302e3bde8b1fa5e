package policy

import (
	"iter"
	"strings"
)

// node is a folder in one holder's rule index. A decision visits only the nodes
// on its own path, so rules elsewhere, or for other people, cost it nothing.
type node struct {
	key      string
	rules    []*rule
	children map[string]*node
	// first is the only child, if there is just one. Most nodes have one, and
	// comparing its name is cheaper than a map, in time and in memory.
	first *node
	// grants tells whether a rule here or below allows anything.
	grants bool
}

func (n *node) insert(r *rule) {
	for len(n.key) < len(r.key) {
		n.grants = n.grants || r.allow != 0
		next := n.toward(r.key)
		if next == nil {
			next = &node{key: r.key[:len(n.key)+1+len(n.nextName(r.key))]}
			n.adopt(next)
		}
		n = next
	}
	n.grants = n.grants || r.allow != 0
	n.rules = append(n.rules, r)
}

func (n *node) adopt(child *node) {
	if n.first == nil && n.children == nil {
		n.first = child
		return
	}
	if n.children == nil {
		n.children = map[string]*node{n.nextName(n.first.key): n.first}
		n.first = nil
	}
	n.children[n.nextName(child.key)] = child
}

func (n *node) nextName(key string) string {
	name := key[len(n.key)+1:]
	if end := strings.IndexByte(name, '/'); end >= 0 {
		return name[:end]
	}
	return name
}

// toward returns the child on the way to key, which lies at or below n, or nil.
func (n *node) toward(key string) *node {
	switch {
	case len(key) == len(n.key):
		return nil
	case n.first != nil && within(key, n.first.key):
		return n.first
	case n.children != nil:
		return n.children[n.nextName(key)]
	}
	return nil
}

// find returns the node for exactly key, or nil.
func (n *node) find(key string) *node {
	for n != nil && len(n.key) < len(key) {
		n = n.toward(key)
	}
	return n
}

func (n *node) hasChildren() bool { return n.first != nil || n.children != nil }

// granting yields n and the nodes below it that have rules, leaving out
// branches in which no rule allows anything.
func (n *node) granting() iter.Seq[*node] {
	return func(yield func(*node) bool) { n.visitGranting(yield) }
}

func (n *node) visitGranting(yield func(*node) bool) bool {
	if n == nil || !n.grants {
		return true
	}
	if n.rules != nil && !yield(n) {
		return false
	}
	for _, child := range n.children {
		if !child.visitGranting(yield) {
			return false
		}
	}
	return n.first.visitGranting(yield)
}
