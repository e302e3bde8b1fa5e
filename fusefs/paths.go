//go:build linux || darwin

package fusefs

import (
	"sync"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/fencefs/fencefs/policy/engine"
)

// A rename must not change a path between its making and its use. So each storage has
// a lock, which requests share and a rename within it holds alone. A move between two
// storages can take minutes, so it holds neither, and bars only the paths at its ends.

// move is a rename, by its paths in the mount.
type move struct {
	from, to string
	done     chan struct{}
}

func (m *move) covers(path string) bool {
	return m != nil && (engine.Within(path, m.from) || engine.Within(path, m.to))
}

// crosses reports whether renaming path would change one of the move's, or the reverse.
func (m *move) crosses(path string) bool {
	return m != nil && (m.covers(path) || engine.Within(m.from, path) || engine.Within(m.to, path))
}

// pathLock returns the lock of the storage in which a node lies, or was replaced.
func (t *tree) pathLock(id uint64) *sync.RWMutex {
	t.mu.Lock()
	defer t.mu.Unlock()
	storage, n := "", t.nodes[id]
	if n != nil && n.parent == nil {
		n = n.replacedIn
	}
	for ; t.several && n != nil && n.parent != nil; n = n.parent {
		if n.parent.id == fuse.FUSE_ROOT_ID {
			storage = n.name
		}
	}
	lock := t.paths[storage]
	if lock == nil {
		lock = new(sync.RWMutex)
		t.paths[storage] = lock
	}
	return lock
}

// pathLockAbout is pathLock for a request that names nothing inside the node. A
// storage's root is never renamed, so describing it waits for no rename below it.
func (t *tree) pathLockAbout(id uint64) *sync.RWMutex {
	t.mu.Lock()
	if n := t.nodes[id]; n != nil && n.parent != nil && n.parent.id == fuse.FUSE_ROOT_ID {
		id = fuse.FUSE_ROOT_ID
	}
	t.mu.Unlock()
	return t.pathLock(id)
}

// pin is locate, with the path kept true until the caller gives up its share of lock.
func (b *bridge) pin(id uint64, lockOf func(uint64) *sync.RWMutex) (lock *sync.RWMutex, n *node, path string, err error) {
	for {
		lock = lockOf(id)
		lock.RLock()
		moving := b.move.Load()
		n, path, err = b.tree.locate(id)
		barred := moving.covers(path)
		if !barred && (!b.tree.several || lockOf(id) == lock) {
			return lock, n, path, err
		}
		if lock.RUnlock(); barred {
			<-moving.done
		}
	}
}

func (b *bridge) pinned(id uint64) *sync.RWMutex {
	lock, _, _, _ := b.pin(id, b.tree.pathLockAbout)
	return lock
}

// betweenFolders runs a rename's act, with no request under way on the paths that it changes.
func (b *bridge) betweenFolders(fromID uint64, name string, toID uint64, newName string, act func(from, to *node, fromPath, toPath string) error) error {
	locate := func() (from, to *node, m move, err error) {
		if from, m.from, err = b.tree.locate(fromID); err == nil {
			to, m.to, err = b.tree.locate(toID)
		}
		return from, to, move{from: m.from + "/" + name, to: m.to + "/" + newName}, err
	}
	for {
		first, second := b.tree.pathLock(fromID), b.tree.pathLock(toID)
		var barred *move
		var release func()
		if first == second {
			first.Lock()
			release = first.Unlock
		} else {
			_, _, m, _ := locate()
			barred, release = &m, b.bar(&m, first, second)
		}
		moving := b.move.Load()
		from, to, m, err := locate()
		switch {
		case err != nil:
			release()
			return err
		case barred == nil && (moving.crosses(m.from) || moving.crosses(m.to)):
			release()
			<-moving.done
		case b.tree.pathLock(fromID) != first || b.tree.pathLock(toID) != second,
			barred != nil && (barred.from != m.from || barred.to != m.to):
			release() // a folder has moved meanwhile
		default:
			defer release()
			return act(from, to, m.from, m.to)
		}
	}
}

// bar keeps new requests off a move's paths, and waits for those under way.
func (b *bridge) bar(m *move, locks ...*sync.RWMutex) (release func()) {
	b.crossing.Lock()
	m.done = make(chan struct{})
	b.move.Store(m)
	for _, lock := range locks {
		lock.Lock()
		lock.Unlock() //nolint:staticcheck // to have had the lock is the point
	}
	return func() {
		b.move.Store(nil)
		close(m.done)
		b.crossing.Unlock()
	}
}
