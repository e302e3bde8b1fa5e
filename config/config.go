package config

import (
	"log"
	"maps"
	"slices"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

// Config is a valid configuration. Its methods are safe for concurrent use,
// except [Config.Protect] and [Config.SetLog].
type Config struct {
	spec   policy.Spec
	policy *engine.Policy
	// A storage that is in neither folders nor remotes is in memory.
	folders        map[string]folder
	remotes        map[string]remote
	log            *log.Logger // nil for the standard one
	postgres       postgres
	scratch        []string
	catalog        string // absolute, links not resolved; with postgres, the default
	catalogWritten string
	tests          []test
	protected      []string // absolute host paths, links not resolved
}

// folder is where a local storage lies.
type folder struct {
	written string
	host    string // absolute, links not resolved
}

func (c *Config) inMemory(storage string) bool {
	_, local := c.folders[storage]
	return !local && c.remotes[storage] == nil
}

// Users returns the names of the configured users, sorted. Guest is among them
// only if the file has a table for it.
func (c *Config) Users() []string { return sortedKeys(c.spec.Users) }

// Groups returns the names of the configured groups, sorted.
func (c *Config) Groups() []string { return sortedKeys(c.spec.Groups) }

// LocalFolders returns the host folders of the local storages, offline ones
// included: absolute, with links resolved, sorted and each once.
func (c *Config) LocalFolders() []string {
	var folders []string
	for _, f := range c.folders {
		folders = append(folders, follow(f.host).end())
	}
	slices.Sort(folders)
	return slices.Compact(folders)
}

// ScratchNames returns the globs for scratch files: nil for the default list,
// and an empty list if scratch files are off.
func (c *Config) ScratchNames() []string { return slices.Clone(c.scratch) }

func sortedKeys[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }
