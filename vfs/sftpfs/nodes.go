package sftpfs

import (
	"container/list"
	"hash/maphash"
	"io/fs"
	"math/rand/v2"
	"os"
	"path"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// maxNodes is how many entries are remembered, besides those that are open.
const maxNodes = 1 << 16

// nodes stands in for the inode numbers and change times that SFTP lacks. It is a
// tree of the entries that were used last.
//
// A new node's id is a hash of its folder's id, its name and an epoch, so an entry
// that is forgotten unchanged gets its id back. In every other case the epoch moves
// on. Names share epochs, so forgetting can change an id needlessly, but never
// makes two files, or two states of one, look the same.
type nodes struct {
	seed   maphash.Seed
	device uint64
	limit  int

	mu     sync.Mutex
	root   *node
	recent list.List // of *node, a folder before its entries
	epochs map[uint16]uint64
	clock  uint64
}

// node is one file or folder. nodes.mu guards all but id, kind and queue.
type node struct {
	id    uint64
	kind  fs.FileMode
	queue queue

	parent   *node // nil for the root, and once it is not known where the entry is
	name     string
	children map[string]*node
	place    *list.Element
	deleted  bool // by this driver

	files   []*file
	folders int // open handles

	seen  attributes
	stale bool // this driver has changed the entry since seen
	// changes counts this driver's changes, and changed is the time of the last.
	changes uint64
	changed time.Time
	// stirred is the clock when what was read of the entry, or listed in it, last lost its worth.
	stirred uint64
}

func newNodes(limit int) *nodes {
	return &nodes{
		seed: maphash.MakeSeed(), device: rand.Uint64(), limit: limit,
		root: &node{id: 1, kind: fs.ModeDir}, epochs: map[uint16]uint64{},
	}
}

type origin struct {
	folder, epoch uint64
	name          string
}

func (t *nodes) slot(folder *node, name string) uint16 {
	return uint16(maphash.Comparable(t.seed, origin{folder: folder.id, name: name}))
}

// child returns the node for an entry that has been seen. It needs mu held, as do
// attach, detach, stir, trim and lookUp.
func (t *nodes) child(folder *node, name string, seen attributes) *node {
	n := folder.children[name]
	if n != nil && n.kind == seen.mode.Type() {
		return n
	}
	t.detach(n)
	id := maphash.Comparable(t.seed, origin{folder.id, t.epochs[t.slot(folder, name)], name})
	n = &node{id: id>>2 | 1<<62, kind: seen.mode.Type(), seen: seen}
	n.place = t.recent.PushFront(n)
	t.attach(folder, name, n)
	return n
}

func (t *nodes) attach(folder *node, name string, n *node) {
	if folder.children == nil {
		folder.children = map[string]*node{}
	}
	n.parent, n.name = folder, strings.Clone(name)
	folder.children[n.name] = n
}

// detach takes a node from its name, whose next node will have another id. Like
// all others, it is dropped when its turn comes.
func (t *nodes) detach(n *node) {
	if n != nil && n.parent != nil {
		t.epochs[t.slot(n.parent, n.name)]++
		t.stir(n.parent)
		n.leave()
	}
}

func (n *node) leave() {
	if n.parent == nil {
		return
	}
	if delete(n.parent.children, n.name); len(n.parent.children) == 0 {
		n.parent.children = nil // a map never shrinks
	}
	n.parent = nil
}

func (t *nodes) stir(n *node) {
	t.clock++
	n.stirred = t.clock
}

// trim notes that n was used, and forgets the oldest nodes beyond the limit.
func (t *nodes) trim(n *node) {
	for ; n != nil && n.place != nil; n = n.parent {
		t.recent.MoveToFront(n.place)
	}
	for tries := 2 * maxLooks; t.recent.Len() > t.limit && tries > 0; {
		old := t.recent.Back().Value.(*node)
		if len(old.files) > 0 || old.folders > 0 || len(old.children) > 0 {
			t.recent.MoveToFront(old.place)
			tries--
			continue
		}
		if old.changes > 0 {
			t.detach(old)
		}
		old.leave()
		t.recent.Remove(old.place)
		old.place = nil
	}
}

func (t *nodes) lookUp(name string) *node {
	n := t.root
	for segment := range strings.SplitSeq(name, "/") {
		if n != nil && segment != "." {
			n = n.children[segment]
		}
	}
	return n
}

// find returns nil if the name has no node.
func (t *nodes) find(name string) *node {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.lookUp(name)
}

// nameOf returns where a node is now, if that is known.
func (t *nodes) nameOf(n *node) (name string, known bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for name = "."; n.parent != nil; n = n.parent {
		name = path.Join(n.name, name)
	}
	return name, n == t.root
}

// observe takes in what a walk found, and returns the last node. If missing, the
// segment after that does not exist.
func (t *nodes) observe(name string, found []attributes, missing bool) *node {
	t.mu.Lock()
	defer t.mu.Unlock()
	n, segments := t.root, strings.Split(name, "/")
	for i, seen := range found {
		n = t.child(n, segments[i], seen)
	}
	if missing {
		t.detach(n.children[segments[len(found)]])
	}
	t.trim(n)
	return n
}

// forget ends a node's claim to its name.
func (t *nodes) forget(n *node, deleted bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.detach(n); n != nil {
		n.deleted = deleted
	}
}

// move follows a rename.
func (t *nodes) move(n *node, to string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.detach(n)
	if folder := t.lookUp(path.Dir(to)); folder != nil && n.place != nil {
		t.detach(folder.children[path.Base(to)])
		t.attach(folder, path.Base(to), n)
		t.stir(folder)
		n.changes++
	}
}

// change notes that this driver is changing an entry.
func (t *nodes) change(n *node) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.stir(n)
	n.changes++
	if n.stale, n.changed = true, n.changed.Add(1); time.Now().After(n.changed) {
		n.changed = time.Now().Round(0)
	}
}

// witness tells whether seen is in doubt: the file is open, and seen is not how it
// was left. It also returns a handle on c that can settle that, if there is one.
func (t *nodes) witness(n *node, seen attributes, c *connection) (f *file, doubt bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if i := slices.IndexFunc(n.files, func(f *file) bool { return f.conn == c }); i >= 0 {
		f = n.files[i]
	}
	return f, len(n.files) > 0 && (n.stale || !seen.matches(n.seen))
}

// confirm records attributes that are known to be the open file's own.
func (t *nodes) confirm(n *node, seen attributes) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !seen.matches(n.seen) {
		t.stir(n)
	}
	n.seen, n.stale = seen, false
}

// state returns when a node was last stirred, and how large it was last seen.
func (t *nodes) state(n *node) (stirred uint64, size int64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return n.stirred, n.seen.size
}

func (t *nodes) describe(n *node, seen attributes) driver.Info {
	t.mu.Lock()
	defer t.mu.Unlock()
	info := driver.Info{
		ID: driver.ID{Device: t.device, Inode: n.id}, Mode: seen.mode, Size: seen.size, Blocks: seen.size/512 + min(seen.size%512, 1),
		Links: 1, UID: os.Getuid(), GID: os.Getgid(), // the server's accounts mean nothing here
		Modified: time.Unix(int64(seen.modified), 0), Accessed: time.Unix(int64(seen.accessed), 0), Changed: n.changed,
	}
	// Each change shows, even within one second and if the server's clock is ahead.
	if !info.Changed.After(info.Modified) {
		info.Changed = info.Modified.Add(time.Duration(n.changes))
	}
	if n.deleted {
		info.Links = 0
	}
	return info
}
