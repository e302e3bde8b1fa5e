package engine

import "iter"

// node is a folder in one holder's rule index. A decision visits only the nodes
// on its own path, so rules elsewhere, or for other people, cost it nothing.
type node struct {
	key   string
	rules []*rule
	// children is a hash table with linear probing, at most half full. Unlike a
	// map it finds the end of a name and hashes it in one pass, which is most of
	// a decision. Only the spec adds to it, so the hash need not resist attack.
	children []*node
	count    int32
	// grants tells whether a rule here or below allows anything.
	grants bool
}

func (n *node) insert(r *rule) {
	for len(n.key) < len(r.key) {
		n.grants = n.grants || r.allow != 0
		next := n.toward(r.key)
		if next == nil {
			next = n.branch(r.key)
		}
		n = next
	}
	n.grants = n.grants || r.allow != 0
	n.rules = append(n.rules, r)
}

// branch adds the child on the way to key.
func (n *node) branch(key string) *node {
	if n.count++; 2*int(n.count) > len(n.children) {
		old := n.children
		n.children = make([]*node, max(2, 2*len(old)))
		for _, child := range old {
			if child != nil {
				slot, _ := n.slot(child.key)
				*slot = child
			}
		}
	}
	slot, end := n.slot(key)
	*slot = &node{key: key[:end]}
	return *slot
}

// slot returns where the child on the way to key is or belongs, and the length of its key.
func (n *node) slot(key string) (slot **node, end int) {
	const fnvOffset, fnvPrime = 2166136261, 16777619
	start, hash := len(n.key)+1, uint32(fnvOffset)
	for end = start; end < len(key) && key[end] != '/'; end++ {
		hash = (hash ^ uint32(key[end])) * fnvPrime
	}
	for i := hash ^ hash>>16; ; i++ {
		slot = &n.children[i&uint32(len(n.children)-1)]
		if *slot == nil || (*slot).key[start:] == key[start:end] {
			return slot, end
		}
	}
}

// toward returns the child on the way to key, which lies at or below n, or nil.
func (n *node) toward(key string) *node {
	if len(key) == len(n.key) || n.children == nil {
		return nil
	}
	slot, _ := n.slot(key)
	return *slot
}

// find returns the node for exactly key, or nil.
func (n *node) find(key string) *node {
	for n != nil && len(n.key) < len(key) {
		n = n.toward(key)
	}
	return n
}

// visitBelow visits the nodes strictly below n that have rules.
func (n *node) visitBelow(visit func(*node)) {
	if n == nil {
		return
	}
	for _, child := range n.children {
		if child != nil && child.rules != nil {
			visit(child)
		}
		child.visitBelow(visit)
	}
}

func (n *node) hasChildren() bool { return n != nil && n.children != nil }

// rulesOver yields the user's rules whose path is key or lies above it, in no order.
func (s *Subject) rulesOver(key string) iter.Seq[*rule] {
	return func(yield func(*rule) bool) {
		for _, n := range s.rules {
			for n = n.toward(key); n != nil; n = n.toward(key) {
				for _, r := range n.rules {
					if !yield(r) {
						return
					}
				}
			}
		}
	}
}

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
	return true
}
