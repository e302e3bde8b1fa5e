package ledger

import "github.com/fencefs/fencefs/policy/engine"

// Storages is what a [Ledger] asks about the storages that its records describe.
type Storages interface {
	// Remote reports whether calls about path cross a network. It makes none.
	Remote(path string) bool
	// Exists reports whether path leads to an entry.
	Exists(path string) (bool, error)
	// Overtaken reports whether a folder's rename has left it under both names, with
	// only the new one whole.
	Overtaken(from, to string) (bool, error)
}

// outcome returns the changes that finish an intent, by what the storage shows.
func (l *Ledger) outcome(intent *Intent) ([]engine.Change, error) {
	switch exists, err := l.storages.Exists(intent.Path); {
	case err != nil:
		return nil, err
	case exists == intent.Appears:
		return intent.Changes, nil
	}
	to := l.destination(intent)
	if to == "" {
		return nil, nil
	}
	if overtaken, err := l.storages.Overtaken(intent.Path, to); err != nil || !overtaken {
		return nil, err
	}
	return l.bury(l.Records().PlanMove(intent.Path, to, true))
}

// destination returns where an intent takes the folder at its path, or "".
func (l *Ledger) destination(intent *Intent) string {
	folder, _ := l.Records().Entry(intent.Path)
	if intent.Appears || !folder.Folder {
		return ""
	}
	paths := map[int64]string{}
	for _, c := range intent.Changes {
		if c.Entry == nil || c.Delete {
			continue
		}
		above, planned := paths[c.Entry.Parent]
		if !planned {
			above, _ = l.Records().Path(c.Entry.Parent)
		}
		paths[c.Entry.ID] = above + "/" + c.Entry.Name
	}
	return paths[folder.ID]
}
