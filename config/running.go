package config

import (
	"runtime"
	"sync"
	"weak"

	"github.com/fencefs/fencefs/vfs"
)

// holdings are what a running system keeps from one Config to the next.
type holdings struct {
	memory storageSet
	// remotes says how the system's remote storages were opened.
	remotes map[string]login
	catalog catalogPlace // zero if none is open
}

// running has an entry for each system, until that system is collected.
var running = struct {
	sync.Mutex
	holdings map[weak.Pointer[vfs.System]]holdings
}{holdings: map[weak.Pointer[vfs.System]]holdings{}}

// remember needs running locked.
func remember(sys *vfs.System, held holdings) {
	id := weak.Make(sys)
	if _, known := running.holdings[id]; !known {
		runtime.AddCleanup(sys, forget, id)
	}
	running.holdings[id] = held
}

func forget(id weak.Pointer[vfs.System]) {
	running.Lock()
	defer running.Unlock()
	delete(running.holdings, id)
}
