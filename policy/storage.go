package policy

import (
	"slices"
	"strings"
)

// ReservedPrefix starts the names that fencefs keeps for itself, such as a copy
// in progress. No user can reach an entry whose name starts with it.
const ReservedPrefix = ".fencefs-"

type storage struct {
	Storage
	name      string
	root      string   // "/" + name
	denyNames []string // folded
	reserved  []string // keys
	owners    Rights
	recorded  bool // the catalog follows its entries
}

func (c *compiler) compileStorages() {
	c.storages = make(map[string]*storage, len(c.spec.Storages))
	for _, name := range sortedKeys(c.spec.Storages) {
		at := key{"storages", name}
		store := &storage{Storage: c.spec.Storages[name], name: name, root: "/" + name}
		c.storages[name] = store
		if !validName(name) || name[0] == '@' {
			c.fail(at, "%q cannot name a storage; use a plain folder name that does not start with @", name)
		}
		if !store.Fold.valid() {
			c.fail(at.with("fold"), "unknown value %q; use auto, none, case, unicode or both", store.Fold)
		}
		for _, pattern := range store.DenyNames {
			if err := checkNamePattern(pattern); err != nil {
				c.fail(at.with("deny_names"), "%v", err)
			}
			store.denyNames = append(store.denyNames, FoldBoth.apply(pattern))
		}
		for _, below := range store.Reserved {
			if path := store.root + "/" + below; isClean(path) {
				store.reserved = append(store.reserved, store.key(path))
			} else {
				c.fail(at, "the reserved path %q must be clean and relative to the storage", below)
			}
		}
	}
}

// compileOwners runs once the levels are known.
func (c *compiler) compileOwners() {
	for _, name := range sortedKeys(c.storages) {
		store := c.storages[name]
		if store.recorded = store.Sharing || store.Owners != ""; store.Owners != "" {
			store.owners = c.level(store.Owners, key{"storages", name, "owners"}, nil)
		}
	}
}

func (s *storage) folding() Fold {
	if s.Fold.folds() {
		return s.Fold
	}
	return FoldNone
}

// key folds the part of path that lies in the storage.
func (s *storage) key(path string) string {
	if !s.Fold.folds() {
		return path
	}
	below := path[len(s.root):]
	if folded := s.Fold.apply(below); folded != below {
		return s.root + folded
	}
	return path
}

func (s *storage) isReserved(key string) bool {
	for _, reserved := range s.reserved {
		if within(key, reserved) {
			return true
		}
	}
	return strings.Contains(key, "/"+ReservedPrefix)
}

func (s *storage) reservesBelow(key string) bool {
	return slices.ContainsFunc(s.reserved, func(reserved string) bool { return below(reserved, key) })
}

// deniesName ignores case on every storage: a web server that runs x.php often
// runs x.PHP too, and a refusal cannot widen anybody's rights.
func (s *storage) deniesName(key string) bool {
	if len(s.denyNames) == 0 {
		return false
	}
	name := FoldBoth.apply(key[strings.LastIndexByte(key, '/')+1:])
	for _, pattern := range s.denyNames {
		if matchName(pattern, name) {
			return true
		}
	}
	return false
}
