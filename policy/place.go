package policy

import "strings"

// place is what the evaluator is asked about.
type place struct {
	path   string   // as the user wrote it
	key    string   // as the policy compares it
	store  *storage // nil if the path lies in none
	folder bool
	aspect aspect
}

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
		if at.store = s.policy.storages[storageName(path)]; at.store != nil {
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
