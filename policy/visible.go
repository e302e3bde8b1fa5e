package policy

import (
	"strings"
	"time"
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
	return s.rightsAround(at, now) != 0 || s.leadsToMount(at, now) || s.leadsToGrant(at, 0, now)
}

// rightsAround returns the rights on a folder and on entries of unknown name in it.
func (s *Subject) rightsAround(at place, now time.Time) Rights {
	var held Rights
	for _, at.aspect = range [...]aspect{existing, someFile, someplace} {
		held |= s.evaluate(&at, now, 0).held
	}
	return held
}

func (at place) folderAt(key string) place {
	return place{path: key, key: key, store: at.store, folder: true}
}

// leadsToMount reports whether a mount in which the user holds a right lies at or below the place.
func (s *Subject) leadsToMount(at place, now time.Time) bool {
	for _, m := range s.mounts {
		if mounted := at.folderAt(m.key); within(m.key, at.key) &&
			(s.rightsAround(mounted, now) != 0 || s.leadsToGrant(mounted, 0, now)) {
			return true
		}
	}
	return false
}

// leadsToGrant reports whether a rule at or below the place, and inside a mount,
// marks a spot where the user holds more than the rights in beyond.
func (s *Subject) leadsToGrant(at place, beyond Rights, now time.Time) bool {
	for _, index := range s.rules {
		for n := range index.find(at.key).granting() {
			if s.mountAt(n.key) != nil && s.rightsAround(at.folderAt(n.key), now)&^beyond != 0 {
				return true
			}
		}
	}
	return false
}

// Listing returns the test for which entries of a folder the user may see listed,
// or nil if they may not list it at all. With readFolder, that is every visible
// entry. Without it, a folder above a mount or a grant still shows the way down.
func (s *Subject) Listing(path string, now time.Time) func(name string, folder bool) bool {
	if path == "/" {
		return func(name string, _ bool) bool {
			at := s.place("/"+name, true)
			return s.visible(at, now) && (s.user.admin || s.hasMountIn(at.store))
		}
	}
	at := s.place(path, true)
	v := s.evaluate(&at, now, 0)
	if v.held.Has(ReadFolder) {
		return func(name string, folder bool) bool { return s.visible(s.child(at, name, folder), now) }
	}
	if v.barred || at.store.NotBrowsable {
		return nil
	}
	outside := s.mountAt(at.key) == nil
	leadsDown := func(at place) bool {
		if outside {
			return s.leadsToMount(at, now)
		}
		return s.leadsToGrant(at, v.held, now)
	}
	if !leadsDown(at) {
		return nil
	}
	return func(name string, folder bool) bool {
		child := s.child(at, name, folder)
		return child.store != nil && leadsDown(child) && s.visible(child, now)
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
