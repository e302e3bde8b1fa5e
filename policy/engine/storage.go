package engine

import (
	"slices"
	"strings"

	"github.com/fencefs/fencefs/policy"
)

// ReservedPrefix starts the names that fencefs keeps for itself, such as a copy
// in progress. No user can reach an entry whose name starts with it.
const ReservedPrefix = ".fencefs-"

type storage struct {
	policy.Storage
	name      string
	root      string   // "/" + name
	denyNames []string // folded
	reserved  []string // keys
	owners    policy.Rights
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
		if !validFold(store.Fold) {
			c.fail(at.with("fold"), "unknown value %q; use auto, none, case, unicode or both", store.Fold)
		}
		for _, pattern := range store.DenyNames {
			if err := checkNamePattern(pattern); err != nil {
				c.fail(at.with("deny_names"), "%v", err)
			}
			store.denyNames = append(store.denyNames, foldName(policy.FoldBoth, pattern))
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
		if store.Versions < 0 {
			c.fail(key{"storages", name, "versions"}, "the number of versions cannot be negative; use 0 to keep none")
		}
		if age := store.VersionsMinAge; age != nil && *age < 0 {
			c.fail(key{"storages", name, "versions_min_age"}, "the age cannot be negative; use 0 to prune by number alone")
		}
		if store.recorded = store.Sharing || store.Owners != "" || store.Metadata || store.Versions > 0; store.Owners != "" {
			store.owners = c.level(store.Owners, key{"storages", name, "owners"}, nil)
		}
	}
}

func (s *storage) folding() policy.Fold {
	if folds(s.Fold) {
		return s.Fold
	}
	return policy.FoldNone
}

// key folds the part of path that lies in the storage.
func (s *storage) key(path string) string {
	if !folds(s.Fold) {
		return path
	}
	below := path[len(s.root):]
	if folded := foldName(s.Fold, below); folded != below {
		return s.root + folded
	}
	return path
}

func (s *storage) isReserved(key string) bool {
	for _, reserved := range s.reserved {
		if Within(key, reserved) {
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
	name := foldName(policy.FoldBoth, key[strings.LastIndexByte(key, '/')+1:])
	for _, pattern := range s.denyNames {
		if matchName(pattern, name) {
			return true
		}
	}
	return false
}
