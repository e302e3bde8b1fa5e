package engine

import (
	"slices"
	"strings"
	"time"

	"github.com/fencefs/fencefs/policy"
)

// Visible reports whether the user holds any right on the entry at path or, for
// a folder, could hold one on something below it. The root is always visible.
func (s *Subject) Visible(path string, folder bool, now time.Time) bool {
	return path == "/" || s.visible(s.place(path, folder), now)
}

func (s *Subject) visible(at place, now time.Time) bool {
	if v := s.evaluate(&at, now, 0); v.held != 0 || v.barred || !at.folder {
		return v.held != 0
	}
	return s.rightsAround(at, now) != 0 || s.leadsDown(at, 0, now)
}

// rightsAround returns the rights on a folder and on entries of unknown name in it.
func (s *Subject) rightsAround(at place, now time.Time) policy.Rights {
	var held policy.Rights
	for _, at.aspect = range [...]aspect{existing, someFile, someplace} {
		held |= s.evaluate(&at, now, 0).held
	}
	return held
}

// leadsDown reports whether a mount or a granting rule names a spot below the
// folder where the user holds more than the rights in beyond.
func (s *Subject) leadsDown(at place, beyond policy.Rights, now time.Time) bool {
	for _, m := range s.mounts {
		if below(m.key, at.key) && s.offers(at.store, m.key, beyond, now) {
			return true
		}
	}
	for _, index := range s.rules {
		for n := range index.find(at.key).granting() {
			if n.key != at.key && s.offers(at.store, n.key, beyond, now) {
				return true
			}
		}
	}
	return s.recordsLeadDown(at, beyond, now)
}

// offers reports whether the user could hold more than the rights in beyond at
// a path from the spec, which may be a folder or a file.
func (s *Subject) offers(store *storage, key string, beyond policy.Rights, now time.Time) bool {
	at := place{path: key, key: key, store: store}
	if s.evaluate(&at, now, 0).held&^beyond != 0 {
		return true
	}
	at.folder = true
	return s.rightsAround(at, now)&^beyond != 0
}

// isNamed reports whether key is the path of a mount or of a granting rule.
func (s *Subject) isNamed(key string) bool {
	return slices.ContainsFunc(s.mounts, func(m mount) bool { return m.key == key }) ||
		slices.ContainsFunc(s.rules, func(index *node) bool {
			n := index.find(key)
			return n != nil && n.grants && n.rules != nil
		})
}

// Listing returns the test for which entries of a folder the user may see listed,
// or nil if they may not list it at all. With readFolder, that is every visible
// entry. Without it, a folder above a mount or a grant still shows the way down.
func (s *Subject) Listing(path string, now time.Time) func(name string, folder bool) bool {
	if path == "/" {
		return func(name string, _ bool) bool {
			at := s.child(place{}, name, true)
			return s.visible(at, now) && (s.user.admin || at.store == nil || s.hasMountIn(at.store) || s.recordsLeadDown(at, 0, now))
		}
	}
	at := s.place(path, true)
	v := s.evaluate(&at, now, 0)
	switch {
	case v.held.Has(policy.ReadFolder):
		return func(name string, folder bool) bool { return s.visible(s.child(at, name, folder), now) }
	case v.barred || at.store.NotBrowsable:
		return nil
	case s.mountAt(at.key) == nil:
		return either(s.wayToMounts(at, now), s.wayToRecords(at, v.held, now))
	default:
		return either(s.wayToGrants(at, v.held, now), s.wayToRecords(at, v.held, now))
	}
}

func either(a, b func(string, bool) bool) func(string, bool) bool {
	switch {
	case a == nil:
		return b
	case b == nil:
		return a
	}
	return func(name string, folder bool) bool { return a(name, folder) || b(name, folder) }
}

// wayToMounts lists a folder that lies outside every mount.
func (s *Subject) wayToMounts(at place, now time.Time) func(string, bool) bool {
	leadsToMount := func(at place) bool {
		return slices.ContainsFunc(s.mounts, func(m mount) bool {
			return Within(m.key, at.key) && s.visible(place{path: m.key, key: m.key, store: m.store, folder: true}, now)
		})
	}
	if !leadsToMount(at) {
		return nil
	}
	return func(name string, folder bool) bool {
		child := s.child(at, name, folder)
		return s.visible(child, now) && leadsToMount(child)
	}
}

// wayToGrants lists a folder in a mount, on which the user holds only held.
func (s *Subject) wayToGrants(at place, held policy.Rights, now time.Time) func(string, bool) bool {
	if !s.leadsDown(at, held, now) {
		return nil
	}
	return func(name string, folder bool) bool {
		child := s.child(at, name, folder)
		return s.visible(child, now) &&
			(s.isNamed(child.key) && s.offers(child.store, child.key, held, now) || folder && s.leadsDown(child, held, now))
	}
}

func (s *Subject) child(at place, name string, folder bool) place {
	if strings.Contains(name, "/") {
		return place{}
	}
	return s.place(at.path+"/"+name, folder)
}

func (s *Subject) hasMountIn(store *storage) bool {
	for _, m := range s.mounts {
		if m.store == store {
			return true
		}
	}
	return false
}
