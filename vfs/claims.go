package vfs

import (
	"os"
	"sync"
	"sync/atomic"

	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// maxPinned limits the descriptors that one user's claims keep open. Beyond it,
// the oldest scratch file becomes an ordinary file.
const maxPinned = 256

type claimKind uint8

const (
	newFile     claimKind = iota // its creating handle is open
	scratchFile                  // it was created under a scratch name
	backup                       // an editor renamed it from f to f~
)

// claim records that a view made a file.
type claim struct {
	kind     claimKind
	id       driver.ID
	original string // the path that a backup had
	pin      *pin   // nil for a newFile
	age      uint64
	ended    atomic.Bool
	// kept tells that a backup has been kept as a version of its original.
	kept atomic.Bool
}

// claims are a session's, by path as the policy compares it.
type claims struct {
	count  atomic.Int32 // lets the many operations with no claim at stake skip the lock
	mu     sync.Mutex
	byPath map[string]*claim
	pinned int
	clock  uint64
}

func (c *call) claimNew(e *entry) *claim {
	claim := &claim{kind: newFile, id: e.info.ID}
	c.view.session.claims.add(c.policy.Key(e.path), claim)
	return claim
}

// claimScratch returns nil if the storage cannot tell the file from a later one.
func (c *call) claimScratch(e *entry, kind claimKind, original string) *claim {
	file, info, err := e.store.Open(e.name, os.O_RDONLY, 0)
	if err != nil {
		return nil
	}
	if !info.ID.Is(e.info.ID) {
		_ = file.Close()
		return nil
	}
	claim := &claim{kind: kind, id: info.ID, original: original}
	c.view.session.system.pins.hold(claim, file, e.store.remote)
	c.view.session.claims.add(c.policy.Key(e.path), claim)
	return claim
}

func (c *call) claimOn(path string) *claim {
	cs := &c.view.session.claims
	if cs.count.Load() == 0 {
		return nil
	}
	cs.mu.Lock()
	defer cs.mu.Unlock()
	return cs.byPath[c.policy.Key(path)]
}

// dropClaims ends the claims on an entry and on all that is below it.
func (c *call) dropClaims(e *entry) {
	cs := &c.view.session.claims
	if cs.count.Load() == 0 {
		return
	}
	cs.mu.Lock()
	defer cs.mu.Unlock()
	key := c.policy.Key(e.path)
	if cs.end(key); !e.isFolder() {
		return
	}
	for path := range cs.byPath {
		if engine.Within(path, key) {
			cs.end(path)
		}
	}
}

func (c *call) endScratch(path string) {
	if claim := c.claimOn(path); claim != nil && claim.kind == scratchFile {
		c.view.session.claims.release(c.policy.Key(path), claim)
	}
}

func (cs *claims) add(path string, added *claim) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	if cs.byPath == nil {
		cs.byPath = map[string]*claim{}
	}
	cs.end(path)
	cs.clock++
	added.age, cs.byPath[path] = cs.clock, added
	cs.count.Add(1)
	if added.pin != nil {
		if cs.pinned++; cs.pinned > maxPinned {
			cs.end(cs.oldestPinned())
		}
	}
}

func (cs *claims) oldestPinned() (path string) {
	age := cs.clock
	for p, claim := range cs.byPath {
		if claim.pin != nil && claim.age <= age {
			path, age = p, claim.age
		}
	}
	return path
}

func (cs *claims) rename(from, to string) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	if claim := cs.byPath[from]; claim != nil {
		delete(cs.byPath, from)
		cs.end(to)
		cs.byPath[to] = claim
	}
}

// release ends a claim, unless another has taken its place.
func (cs *claims) release(path string, only *claim) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	if cs.byPath[path] == only {
		cs.end(path)
	}
}

// end needs mu held.
func (cs *claims) end(path string) {
	claim := cs.byPath[path]
	if claim == nil {
		return
	}
	delete(cs.byPath, path)
	cs.count.Add(-1)
	claim.ended.Store(true)
	if claim.pin != nil {
		cs.pinned--
		claim.pin.release()
	}
}
