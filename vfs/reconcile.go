package vfs

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

// Stale is a recorded entry that is gone, with what was recorded at and below it.
type Stale struct {
	Path   string `json:"path"`
	Shares int    `json:"shares"`
	Assets int    `json:"assets"`
}

// Reconcile drops the records of entries that were deleted, renamed or turned from
// file to folder behind the catalog's back, and returns them by path. It passes
// over storages that are offline or no longer configured. With dryRun it only reports.
func (s *System) Reconcile(dryRun bool) ([]Stale, error) {
	l, current := s.ledger.Load(), s.state.Load()
	if l == nil {
		return nil, nil
	}
	if err := l.Sync(); err != nil {
		return nil, err
	}
	type recorded struct {
		path   string
		folder bool
	}
	var all []recorded
	l.Records().Each("/", func(path string, row engine.EntryRow) bool {
		online := current.online(path)
		if online {
			all = append(all, recorded{path, row.Folder})
		}
		return online
	})
	var found []Stale
	for _, r := range all {
		if len(found) > 0 && engine.Within(r.path, found[len(found)-1].Path) {
			continue
		}
		// The first look is without the lock, which would hold up every change.
		stale, err := current.differs(r.path, r.folder)
		if stale && err == nil {
			found, err = dropStale(l, current, r.path, dryRun, found)
		}
		if err != nil {
			return found, fmt.Errorf("cannot reconcile %q: %w", r.path, err)
		}
	}
	slices.SortFunc(found, func(a, b Stale) int { return strings.Compare(a.Path, b.Path) })
	return found, nil
}

func (s *state) differs(path string, folder bool) (bool, error) {
	mode, exists, err := s.kindAt(path)
	return !exists || mode.IsDir() != folder, err
}

func dropStale(l *ledger.Ledger, current *state, path string, dryRun bool, found []Stale) ([]Stale, error) {
	if err := l.Begin(); err != nil {
		return found, err
	}
	defer l.End()
	if err := l.Resume(engine.StorageName(path)); err != nil {
		return found, err
	}
	row, recorded := l.Records().Entry(path)
	if stale, err := current.differs(path, row.Folder); !recorded || !stale || err != nil {
		return found, err
	}
	stale, changes, weight := Stale{Path: path}, l.Records().PlanDrop(path), ledger.Announced
	for _, change := range changes {
		if change.Rule != nil {
			stale.Shares, weight = stale.Shares+1, ledger.Durable
		} else if change.Asset != nil {
			stale.Assets, weight = stale.Assets+1, ledger.Durable
		}
	}
	if dryRun {
		return append(found, stale), nil
	}
	return append(found, stale), l.Commit(changes, weight)
}
