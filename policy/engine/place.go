package engine

import (
	"strings"

	"github.com/fencefs/fencefs/policy"
)

// place is what the evaluator is asked about.
type place struct {
	path   string   // as the user wrote it
	key    string   // as the policy compares it
	store  *storage // nil if the path lies in none
	folder bool
	aspect aspect
	// doubting assumes the worst of an entry of unknown name, and not the best.
	doubting bool
	giving   policy.Rights // what the share in doubt would give
	fate     fate
}

// fate tells which records a place will have once an entry has arrived at it, or above it.
type fate struct {
	end  int    // the length of the arriving entry's key; 0 if nothing arrives
	from string // the path whose records come along; "" if the user creates it
}

// receiving returns the place as it will be with the entry from that path, or with
// a new one. A file that is replaced keeps its records.
func (at place) receiving(req *Request, from string) place {
	if at.folder || !req.Replaces {
		at.fate = fate{len(at.key), from}
	}
	return at
}

// doubts reports whether the user might own the folder, and that might cost them.
func (at *place) doubts() bool { return at.doubting && at.aspect == someplace }

// aspect is the way in which a place is looked at.
type aspect uint8

const (
	existing  aspect = iota
	arriving         // an entry to be added: scoped by its folder, matched by its own name
	someFile         // a file of unknown name in this folder
	someplace        // an entry of unknown name in some subfolder
)

func (a aspect) unnamed() bool { return a == someFile || a == someplace }

func (s *Subject) place(path string, folder bool) place {
	at := place{path: path, key: path, folder: folder}
	if isClean(path) {
		if at.store = s.policy.storages[StorageName(path)]; at.store != nil {
			at.key = at.store.key(path)
		}
	}
	return at
}

func (at place) as(a aspect) place {
	at.aspect = a
	return at
}

// container returns the folder that holds the entry. A storage's root has none.
func (at place) container() place {
	if at.store == nil || at.key == at.store.root {
		return place{path: "/", key: "/", folder: true}
	}
	return place{path: parent(at.path), key: parent(at.key), store: at.store, folder: true}
}

// inSubfolder reports whether the place is judged by a folder strictly below a
// rule's path. rest is the part of its key after that path.
func (at *place) inSubfolder(rest string) bool {
	switch {
	case at.aspect == someplace:
		return true
	case at.folder && at.aspect != arriving:
		return rest != ""
	default:
		return strings.LastIndexByte(rest, '/') > 0
	}
}
