package vfs

import (
	"maps"
	"runtime"
	"slices"
	"sync"

	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// pin keeps a claimed file open, so that no later file is given its id.
type pin struct {
	file   driver.File
	remote bool
	among  *pins
}

// pins are a system's. Each is closed when its claim ends, when its view is
// garbage, or with the system: it may be all that keeps a connection open.
type pins struct {
	mu     sync.Mutex
	open   map[*pin]struct{}
	closed bool
}

// provable is a driver.File whose id is a guess from attributes that a user can imitate.
type provable interface {
	// ProveName reports whether the name with the file's id leads to this very file.
	// In doubt the answer is no.
	ProveName() bool
}

func (ps *pins) hold(owner *claim, file driver.File, remote bool) {
	owner.pin = &pin{file, remote, ps}
	ps.mu.Lock()
	if ps.open == nil {
		ps.open = map[*pin]struct{}{}
	}
	ps.open[owner.pin] = struct{}{}
	closed := ps.closed
	ps.mu.Unlock()
	if runtime.AddCleanup(owner, (*pin).release, owner.pin); closed {
		owner.pin.release()
	}
}

func (ps *pins) releaseAll() {
	ps.mu.Lock()
	ps.closed = true
	open := slices.Collect(maps.Keys(ps.open))
	ps.mu.Unlock()
	for _, p := range open {
		p.release()
	}
}

// release may be repeated, and waits for no server.
func (p *pin) release() {
	p.among.mu.Lock()
	_, open := p.among.open[p]
	delete(p.among.open, p)
	p.among.mu.Unlock()
	switch {
	case !open:
	case p.remote:
		go func() { _ = p.file.Close() }()
	default:
		_ = p.file.Close()
	}
}

func (p *pin) keepsItsName() bool {
	file, guessed := p.file.(provable)
	return !guessed || file.ProveName()
}
