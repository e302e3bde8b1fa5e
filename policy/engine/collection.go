package engine

import (
	"slices"
	"strings"
	"time"

	"github.com/fencefs/fencefs/policy"
)

// Collections is the folder in which collections appear.
const Collections = "/@collections"

// The levels of a collection. viewing is also all that one gives on its assets.
const (
	viewing      = policy.ReadFile | policy.ReadFolder | policy.ReadMetadata | policy.DownloadFolder
	contributing = viewing | policy.AddFile | policy.WriteFile | policy.CopyFile | policy.RenameFile | policy.AddFolder | policy.CopyFolder | policy.WriteFolder |
		policy.WriteMetadata | policy.Comment | policy.Moderate
	managing = allRights &^ policy.Administer
)

// levelOn needs the records locked.
func (s *Subject) levelOn(c *collection, now time.Time) (level policy.Rights) {
	if s.user.admin || c.Owner == s.name {
		return managing
	}
	s.eachOwn(c.rules, false, func(stored *storedRule) {
		if stored.rule.validAt(now) {
			level |= stored.rule.allow
		}
	})
	return level
}

// Collection is a collection as one user sees it.
type Collection struct {
	CollectionRow
	// Level is view, contribute or manage.
	Level string
}

func (s *Subject) describe(c *collection, now time.Time) (Collection, bool) {
	if c == nil {
		return Collection{}, false
	}
	switch level := s.levelOn(c, now); {
	case level.Has(managing):
		return Collection{c.CollectionRow, "manage"}, true
	case level.Has(contributing):
		return Collection{c.CollectionRow, "contribute"}, true
	default:
		return Collection{c.CollectionRow, "view"}, level != 0
	}
}

// Collection returns the collection of that name, if the user has a level on it.
func (s *Subject) Collection(name string, now time.Time) (Collection, bool) {
	if s.records == nil {
		return Collection{}, false
	}
	s.records.mu.RLock()
	defer s.records.mu.RUnlock()
	return s.describe(s.records.named[name], now)
}

// Collections returns those on which the user has a level, by name.
func (s *Subject) Collections(now time.Time) (all []Collection) {
	if s.records == nil {
		return nil
	}
	s.records.mu.RLock()
	defer s.records.mu.RUnlock()
	for _, c := range s.records.collections {
		if described, ok := s.describe(c, now); ok {
			all = append(all, described)
		}
	}
	slices.SortFunc(all, func(a, b Collection) int { return strings.Compare(a.Name, b.Name) })
	return all
}

// Assets returns the names in a collection, in no order.
func (r *Records) Assets(name string) (names []string) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	if c := r.named[name]; c != nil {
		for asset := range c.assets {
			names = append(names, asset)
		}
	}
	return names
}

// Asset returns the row behind /@collections/NAME/ASSET, and its file's real path.
func (r *Records) Asset(path string) (row AssetRow, file string, ok bool) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	name, asset, _ := strings.Cut(strings.TrimPrefix(path, Collections+"/"), "/")
	if c := r.named[name]; c != nil && c.assets[asset] != nil {
		return c.assets[asset].AssetRow, c.assets[asset].file.path(), true
	}
	return AssetRow{}, "", false
}

// collectedRights are what the user holds at a path under [Collections]: never
// more than view, and on an asset no more than on its real path.
func (s *Subject) collectedRights(at *place, now time.Time) policy.Rights {
	if at.path == Collections {
		if at.folder && s.Collections(now) != nil {
			return policy.ReadFolder
		}
		return 0
	}
	name, _, inside := strings.Cut(at.path[len(Collections)+1:], "/")
	if _, ok := s.Collection(name, now); !ok || inside == at.folder || at.aspect == arriving {
		return 0
	}
	if !inside {
		return viewing
	}
	_, file, ok := s.records.Asset(at.path)
	if original := s.place(file, false); ok && original.store != nil && original.store.Sharing {
		return s.evaluate(&original, now, 0).held & viewing
	}
	return 0
}

// ManagesUntil returns when the user's manage on a collection ends, or the zero
// time if it does not.
func (s *Subject) ManagesUntil(name string, now time.Time) (end time.Time) {
	s.records.mu.RLock()
	defer s.records.mu.RUnlock()
	c := s.records.named[name]
	for _, stored := range c.rules {
		if until := stored.ValidUntil; until.After(now) && (end.IsZero() || until.Before(end)) && !s.levelOn(c, until).Has(managing) {
			end = until
		}
	}
	return end
}
