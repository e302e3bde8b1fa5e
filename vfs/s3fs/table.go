package s3fs

import (
	"maps"
	"slices"
	"strings"
)

// The table of nodes, by key. A call that changes a file, or what stands at a name,
// holds that name's node locked.

// hold returns the node for a key, locked. letGo must follow.
func (s *store) hold(key string) *node {
	for {
		s.mu.Lock()
		n := s.nodes[key]
		if n == nil {
			n = &node{store: s, key: key}
			s.nodes[key] = n
		}
		n.users++
		s.mu.Unlock()
		if n.mu.Lock(); s.listed(key) == n {
			return n
		}
		n.letGo()
	}
}

// holdFresh is hold for a node that is up to date. The node is not nil even if that fails.
func (s *store) holdFresh(key string) (*node, error) {
	for {
		n := s.hold(key)
		if same, err := n.refresh(); same {
			return n, err
		}
		s.unlist(n)
		n.letGo()
	}
}

// holdBelow holds the nodes that there are below a prefix. It needs names locked.
func (s *store) holdBelow(prefix string) map[string]*node {
	s.mu.Lock()
	keys := slices.Collect(maps.Keys(s.nodes))
	s.mu.Unlock()
	held := map[string]*node{}
	for _, key := range keys {
		if strings.HasPrefix(key, prefix) {
			held[key] = s.hold(key)
		}
	}
	return held
}

func (n *node) letGo() {
	defer n.mu.Unlock()
	if n.count(-1) == 0 {
		n.discard()
	}
}

// count adds to the users, and takes a node without any off the table.
func (n *node) count(more int) int {
	s := n.store
	s.mu.Lock()
	defer s.mu.Unlock()
	if n.users += more; n.users == 0 && s.nodes[n.key] == n {
		delete(s.nodes, n.key)
	}
	return n.users
}

func (s *store) listed(key string) *node {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.nodes[key]
}

func (s *store) unlist(n *node) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.nodes[n.key] == n {
		delete(s.nodes, n.key)
	}
}

// follow takes a node along with its object.
func (n *node) follow(moved object) {
	s := n.store
	s.unlist(n)
	s.mu.Lock()
	n.key, s.nodes[moved.key] = moved.key, n
	s.mu.Unlock()
	n.settle(moved)
}

// unstored returns a file whose handles have written what is not stored yet.
func (s *store) unstored(key string) (object, bool) {
	if n := s.listed(key); n != nil {
		if shown := n.shown.Load(); shown != nil && shown.dirty && !shown.deleted {
			return shown.object, true
		}
	}
	return object{}, false
}
