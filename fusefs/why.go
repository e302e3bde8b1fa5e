//go:build linux || darwin

package fusefs

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/fencefs/fencefs/vfs"
)

const (
	// refusalsKey is an extended attribute of every entry, and is never listed.
	refusalsKey  = "system.fencefs.refusals"
	maxRefusals  = 32
	maxAttribute = 64 << 10
)

// Why returns the latest refusals, oldest first, of the mount that holds path.
// path need not exist. Whoever can use a mount can ask it.
func Why(path string) ([]vfs.Event, error) {
	at, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	buffer := make([]byte, maxAttribute)
	for ; ; at = filepath.Dir(at) {
		if n, err := unix.Getxattr(at, refusalsKey, buffer); err == nil {
			var events []vfs.Event
			err = json.Unmarshal(buffer[:n], &events)
			return events, err
		}
		if at == "/" {
			return nil, fmt.Errorf("%q is not in a fencefs mount that this account can use; give a path inside the mount", path)
		}
	}
}

// refusals are a mount's latest.
type refusals struct {
	mu     sync.Mutex
	events []vfs.Event
}

// record leaves out "no such file": its reason would betray an invisible entry.
func (r *refusals) record(e vfs.Event) {
	if e.Error == syscall.ENOENT.Error() {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.events = append(r.events[max(len(r.events)-maxRefusals+1, 0):], e)
}

func (r *refusals) encode() []byte {
	r.mu.Lock()
	defer r.mu.Unlock()
	for events := r.events; len(events) > 0; events = events[1:] {
		if encoded, err := json.Marshal(events); err == nil && len(encoded) <= maxAttribute {
			return encoded
		}
	}
	return []byte("[]")
}
