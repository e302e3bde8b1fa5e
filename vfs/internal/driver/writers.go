package driver

import (
	"slices"
	"sync"
)

// writers are an adapter's files that are open for writing, where they have IDs.
type writers struct {
	mu   sync.Mutex
	byID map[ID][]*adaptedFile
}

func (w *writers) add(f *adaptedFile) {
	if !f.writes || f.id == (ID{}) {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.byID == nil {
		w.byID = map[ID][]*adaptedFile{}
	}
	w.byID[f.id] = append(w.byID[f.id], f)
}

func (w *writers) remove(f *adaptedFile) {
	if !f.writes {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if rest := slices.DeleteFunc(w.byID[f.id], func(other *adaptedFile) bool { return other == f }); len(rest) > 0 {
		w.byID[f.id] = rest
	} else {
		delete(w.byID, f.id)
	}
}

// Contended knows of this process alone.
func (f *adaptedFile) Contended() bool {
	w := &f.adapter.writers
	w.mu.Lock()
	defer w.mu.Unlock()
	return len(w.byID[f.id]) > 0
}
