package config

import (
	"fmt"
	"os"
	"slices"
)

// Protect puts a host file, such as an audit log, out of every user's reach in
// any storage that contains it, together with the symbolic links that lead to it.
// The file need not exist yet. It takes effect at the next [Config.Open] or
// [Config.Reload]. The configuration file and the catalog are always protected.
func (c *Config) Protect(hostPath string) {
	if path, err := absolute(hostPath); err == nil {
		hostPath = path
	}
	c.protected = append(c.protected, hostPath)
}

// reservedIn returns the paths in a storage's folder that nobody may reach.
func (c *Config) reservedIn(root os.FileInfo) ([]string, error) {
	var reserved []string
	for _, protected := range slices.Concat(c.protected, c.catalogFiles()) {
		path, err := absolute(protected)
		if err != nil {
			return nil, fmt.Errorf("cannot find the protected file %q: %w", protected, err)
		}
		// If a folder on the way is missing, its name is reserved: a user could put a link there.
		way := follow(path)
		for _, spot := range append(way.links, way.last) {
			switch below, inside := pathBelow(root, spot); {
			case below == ".":
				return nil, fmt.Errorf("the protected path %q is the storage's own folder; name a file", protected)
			case inside:
				reserved = append(reserved, below)
			}
		}
	}
	slices.Sort(reserved)
	return slices.Compact(reserved), nil
}
