package config

import (
	"fmt"
	"slices"
	"time"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs"
)

// Compare returns how after differs from before from now on, for every path that there could
// be. It returns nothing only if the two decide alike for everyone that a [policy.Difference]
// can name. It also notes a storage or catalog that has moved, and other scratch names. It
// opens nothing.
func Compare(before, after *Config, now time.Time) []policy.Difference {
	var all []policy.Difference
	note := func(path, what, was, is string) {
		if was != is {
			all = append(all, policy.Difference{Path: path, Note: fmt.Sprintf("%s goes from %s to %s", what, was, is)})
		}
	}
	for _, name := range sortedKeys(after.spec.Storages) {
		if _, kept := before.spec.Storages[name]; kept && !sameFolder(before.folders[name], after.folders[name]) {
			note("/"+name, "what the storage holds", before.whereIs(name), after.whereIs(name))
		}
	}
	if before.UsesCatalog() && after.UsesCatalog() {
		note("", "the catalog, with its shares and bans,", before.whereIsCatalog(), after.whereIsCatalog())
	}
	note("", "the list of scratch names", before.scratchList(), after.scratchList())
	return append(all, engine.Compare(before.policy, after.policy, now)...)
}

func sameFolder(a, b folder) bool {
	return a.host != "" && b.host != "" && follow(a.host).end() == follow(b.host).end()
}

// whereIs goes by a path as it is written, since an old configuration is often a copy in another folder.
func (c *Config) whereIs(storage string) string {
	switch f, local := c.folders[storage]; {
	case local:
		return fmt.Sprintf("the folder %q", f.written)
	case c.inMemory(storage):
		return "memory"
	}
	return fmt.Sprintf("%q", placeOf(c.remotes[storage]))
}

func (c *Config) whereIsCatalog() string {
	if c.postgres.url != "" {
		return fmt.Sprintf("%q", c.postgres.url)
	}
	return fmt.Sprintf("%q", c.catalogWritten)
}

func (c *Config) scratchList() string {
	names := c.scratch
	if names == nil {
		names = vfs.DefaultScratchNames()
	}
	return fmt.Sprintf("%q", slices.Compact(slices.Sorted(slices.Values(names))))
}
