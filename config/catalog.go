package config

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/catalog"
)

const defaultCatalog = "fencefs.db"

// decodeCatalog returns the catalog's host path.
func decodeCatalog(v value, dir string) string {
	v.only(catalogKeys, nil)
	written := cmp.Or(decodeHostPath(v.field("path")), defaultCatalog)
	if _, name := filepath.Split(written); name == "" || name == "." || name == ".." {
		v.field("path").fail("the path names a folder; add a file name, such as %s", defaultCatalog)
	}
	return relativeTo(dir, written)
}

// UsesCatalog reports whether a storage has sharing, owners, metadata, versions or a rule for "owner".
func (c *Config) UsesCatalog() bool { return c.policy.UsesCatalog() }

// Check reports what [Config.Open] would, but creates no catalog and leaves nothing open.
func (c *Config) Check() error {
	path := c.catalogPath()
	if c.UsesCatalog() && isUnmade(path) {
		dir, err := os.MkdirTemp("", "fencefs-check-")
		if err != nil {
			return err
		}
		defer os.RemoveAll(dir) //nolint:errcheck // holds only an empty catalog
		path = filepath.Join(dir, defaultCatalog)
	}
	sys, err := c.open(path)
	if err != nil {
		return err
	}
	return sys.Close()
}

// isUnmade reports whether a catalog has a folder, but none of its files.
func isUnmade(path string) bool {
	if _, err := os.Stat(filepath.Dir(path)); err != nil {
		return false
	}
	return !slices.ContainsFunc(catalog.Files(path), func(file string) bool {
		_, err := os.Lstat(file)
		return !errors.Is(err, fs.ErrNotExist)
	})
}

func (c *Config) catalogPath() string { return follow(c.catalog).end() }

// catalogFiles are protected whether or not this policy uses them: an earlier
// one may have, and a later one would trust whatever a user had put there.
func (c *Config) catalogFiles() []string { return append(catalog.Files(c.catalogPath()), c.catalog) }

// withCatalog opens a catalog for a system, and closes it unless handOver succeeds.
func (c *Config) withCatalog(path string, handOver func(vfs.Option) error) error {
	opened, err := catalog.Open(path)
	if err != nil {
		return c.catalogProblem(err.Error())
	}
	if err = handOver(vfs.WithCatalog(opened)); err != nil {
		_ = opened.Close() // the refusal is what matters
	}
	return err
}

func (c *Config) catalogProblem(message string) error {
	return policy.Problems{key{"catalog", "path"}.problem(c.spec.Locate, "%s", printable(message))}
}
