package config

import (
	"fmt"
	"os"
	"slices"
)

// Protect puts a host file, such as an audit log, out of every user's reach in
// any storage that contains it, together with the symbolic links that lead to it.
// The file need not exist yet. It takes effect at the next [Config.Open] or
// [Config.Reload]. The configuration file, the catalog and [Config.HostFiles] are
// always protected.
func (c *Config) Protect(hostPath string) {
	if path, err := absolute(hostPath); err == nil {
		hostPath = path
	}
	c.protected = append(c.protected, hostPath)
}

// HostFiles returns what remote storages, offline ones included, and a PostgreSQL
// catalog use on this machine: keys, credentials, known hosts and spool folders.
// The paths are absolute and sorted, and need not exist.
func (c *Config) HostFiles() []string {
	files := c.postgres.hostFiles()
	for _, r := range c.remotes {
		files = append(files, r.HostFiles()...)
	}
	for i, file := range files {
		if path, err := absolute(file); err == nil {
			files[i] = path
		}
	}
	slices.Sort(files)
	return slices.Compact(files)
}

// reservedIn returns the paths in a storage's folder that nobody may reach.
func (c *Config) reservedIn(root os.FileInfo) ([]string, error) {
	var reserved []string
	for _, protected := range slices.Concat(c.protected, c.catalogFiles(), c.HostFiles()) {
		path, err := absolute(protected)
		if err != nil {
			return nil, fmt.Errorf("cannot find the protected file %q: %w", protected, err)
		}
		// If a folder on the way is missing, its name is reserved: a user could put a link there.
		way := follow(path)
		for _, spot := range append(way.links, way.last) {
			switch below, inside := pathBelow(root, spot); {
			case below == ".":
				return nil, fmt.Errorf("the protected path %q is the storage's own folder; name a file, or for a spool a folder of its own", protected)
			case inside:
				reserved = append(reserved, below)
			}
		}
	}
	slices.Sort(reserved)
	return slices.Compact(reserved), nil
}
