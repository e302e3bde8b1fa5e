package engine

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/internal/wording"
)

// Subject is a policy as it applies to one user. It is cheap to make, never
// changes and is safe for concurrent use.
type Subject struct {
	policy *Policy
	name   string
	user   *holder
	groups []*holder // nested ones included, nearest first
	mounts []mount
	// rules has the rule index of each holder that the user counts as.
	rules []*node
	// records is nil without a catalog. who is what stored rules call the user.
	records *Records
	who     []string
	// assumed, if set, stands in for whatever the records say.
	assumed *circumstance
}

// mount is one of a user's mounts.
type mount struct {
	*mountSpec
	folder string // the path, with {user} filled in
	key    string
	tables policy.Rights // what the permission tables grant in its storage
}

// User returns the subject for a user whom the spec names, or for [policy.Guest].
func (p *Policy) User(name string) (*Subject, error) {
	if p.users[name] == nil {
		return nil, fmt.Errorf("unknown user %q%s", name, wording.Suggestion(name, sortedKeys(p.users)))
	}
	return p.Identify(policy.Identity{Name: name})
}

// Identify returns the subject for someone whom the caller has authenticated.
// The spec must define the groups. It need not name the user, but if it does,
// that user's groups, mounts, tables, rules and administrator flag apply too.
//
// Names are compared exactly, but on a storage that folds case "Bob" and "bob"
// get the same {user} folder: pass each person's name in one spelling.
func (p *Policy) Identify(id policy.Identity) (*Subject, error) {
	if !validName(id.Name) {
		return nil, fmt.Errorf("%q cannot be a user's name; use 1 to %d bytes without slashes or control characters", id.Name, maxNameBytes)
	}
	s := &Subject{policy: p, name: id.Name, user: p.users[id.Name]}
	if s.user == nil {
		s.user = &holder{at: key{"users", id.Name}}
	}
	direct := slices.Clone(s.user.parents)
	for _, name := range id.Groups {
		if p.groups[name] == nil {
			return nil, fmt.Errorf("unknown group %q%s", name, wording.Suggestion(name, sortedKeys(p.groups)))
		}
		direct = append(direct, p.groups[name])
	}
	s.groups = withAncestors(direct)
	for _, h := range s.holders() {
		if h.rules != nil {
			s.rules = append(s.rules, h.rules)
		}
		for i := range h.mounts {
			s.addMount(&h.mounts[i])
		}
	}
	if p.owner.rules != nil && s.name != policy.Guest {
		s.rules = append(s.rules, p.owner.rules)
	}
	return s, nil
}

// Nobody returns a subject that is refused everything, public storages included.
// It stands in for a user whom a changed policy no longer knows.
func Nobody(name string) *Subject {
	return &Subject{policy: &Policy{site: &holder{}, signedIn: &holder{}, owner: &holder{}}, name: name, user: &holder{}}
}

func withAncestors(queue []*holder) []*holder {
	var all []*holder
	seen := map[*holder]bool{}
	for i := 0; i < len(queue); i++ {
		if group := queue[i]; !seen[group] {
			seen[group] = true
			all = append(all, group)
			queue = append(queue, group.parents...)
		}
	}
	return all
}

// holders returns everything that the user counts as.
func (s *Subject) holders() []*holder {
	all := make([]*holder, 0, len(s.groups)+3)
	all = append(append(append(all, s.user), s.groups...), s.policy.site)
	if s.name != policy.Guest {
		all = append(all, s.policy.signedIn)
	}
	return all
}

func (s *Subject) addMount(spec *mountSpec) {
	m := mount{mountSpec: spec, folder: s.fillIn(spec.path)}
	m.key = spec.store.key(m.folder)
	if i := slices.IndexFunc(s.mounts, func(other mount) bool { return other.store == spec.store }); i >= 0 {
		m.tables = s.mounts[i].tables
	} else {
		m.tables = s.tableRights(spec.store)
	}
	s.mounts = append(s.mounts, m)
}

// fillIn replaces {user} below the storage's name.
func (s *Subject) fillIn(path string) string {
	root := 1 + len(StorageName(path))
	if !strings.Contains(path[root:], userVariable) {
		return path
	}
	return path[:root] + strings.ReplaceAll(path[root:], userVariable, s.name)
}

// mountAt returns a mount that covers key, a writable one if there is any.
func (s *Subject) mountAt(key string) *mount {
	var found *mount
	for i := range s.mounts {
		if m := &s.mounts[i]; Within(key, m.key) {
			if m.writable {
				return m
			}
			found = m
		}
	}
	return found
}

// ownsMountAt reports whether key is a folder that the user has as a mount, and so cannot remove.
func (s *Subject) ownsMountAt(key string) bool {
	return !s.user.admin && slices.ContainsFunc(s.mounts, func(m mount) bool { return m.key == key })
}

// Mounts returns the folders of the user's mounts, their own first, each once.
func (s *Subject) Mounts() []string {
	var folders []string
	for _, m := range s.mounts {
		if !slices.Contains(folders, m.folder) {
			folders = append(folders, m.folder)
		}
	}
	return folders
}

// UploadFolder returns where the user's uploads go by default: their own upload
// folder, else that of the nearest group that has one, else user_upload in their
// first writable mount. It returns "" if there is none.
func (s *Subject) UploadFolder() string {
	const fallback = "/user_upload"
	for _, h := range s.holders() {
		if h.upload != "" {
			return s.fillIn(h.upload)
		}
	}
	for _, m := range s.mounts {
		if m.writable && m.store.takesChanges() {
			return m.folder + fallback
		}
	}
	if s.user.admin {
		for _, name := range sortedKeys(s.policy.storages) {
			if store := s.policy.storages[name]; store.takesChanges() {
				return store.root + fallback
			}
		}
	}
	return ""
}

func (s *storage) takesChanges() bool { return !s.ReadOnly && !s.Offline }
