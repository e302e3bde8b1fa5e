package config

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"log"
	"os"
	"path/filepath"
	"slices"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/catalog"
)

const defaultCatalog = "fencefs.db"

// catalogPlace is a SQLite path with links resolved, or else a server.
type catalogPlace struct {
	path string
	postgres
}

// decodeCatalog returns the path of the SQLite catalog, as it is written.
func decodeCatalog(v value) string {
	v.only(catalogKeys, secretKeys(v, postgresSecrets))
	written := cmp.Or(decodeHostPath(v.field("path")), defaultCatalog)
	if _, name := filepath.Split(written); name == "" || name == "." || name == ".." {
		v.field("path").fail("the path names a folder; add a file name, such as %s", defaultCatalog)
	}
	return written
}

// UsesCatalog reports whether a storage has sharing, owners, metadata, versions or a rule for "owner".
func (c *Config) UsesCatalog() bool { return c.policy.UsesCatalog() }

// Check reports what [Config.Open] would, but creates no catalog and leaves nothing open.
func (c *Config) Check() error {
	place := c.catalogPlace()
	if c.UsesCatalog() && place.url != "" {
		if err := c.checkPostgres(); err != nil {
			return err
		}
	}
	quiet := *c // what servers have to say is for Probe
	quiet.log = log.New(io.Discard, "", 0)
	if place.url != "" || isUnmade(place.path) {
		return quiet.withBlankCatalog(func(*vfs.System) {})
	}
	return quiet.briefly(place, func(*vfs.System) {})
}

// withBlankCatalog is briefly, with a catalog that is gone again afterwards.
func (c *Config) withBlankCatalog(use func(*vfs.System)) error {
	if !c.UsesCatalog() {
		return c.briefly(catalogPlace{}, use)
	}
	dir, err := os.MkdirTemp("", "fencefs-check-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir) //nolint:errcheck // holds only an empty catalog
	return c.briefly(catalogPlace{path: filepath.Join(dir, defaultCatalog)}, use)
}

func (c *Config) briefly(place catalogPlace, use func(*vfs.System)) error {
	sys, err := c.open(place)
	if err != nil {
		return err
	}
	use(sys)
	return sys.Close()
}

func (c *Config) checkPostgres() error {
	if err := catalog.CheckPostgres(c.postgres.url); err != nil {
		return c.catalogProblem(err.Error())
	}
	return nil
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

func (c *Config) catalogPlace() catalogPlace {
	if c.postgres.url != "" {
		return catalogPlace{postgres: c.postgres}
	}
	return catalogPlace{path: c.catalogPath()}
}

// catalogFiles are protected whether or not this policy uses them: an earlier
// one may have, and a later one would trust whatever a user had put there.
func (c *Config) catalogFiles() []string { return append(catalog.Files(c.catalogPath()), c.catalog) }

// withCatalog opens a catalog for a system, and closes it unless handOver succeeds.
func (c *Config) withCatalog(place catalogPlace, handOver func(vfs.Option) error) error {
	opened, err := c.openCatalog(place)
	if err != nil {
		return err
	}
	if err = handOver(vfs.WithCatalog(opened)); err != nil {
		_ = opened.Close() // the refusal is what matters
	}
	return err
}

func (c *Config) openCatalog(place catalogPlace) (opened *vfs.Catalog, err error) {
	if place.url == "" {
		opened, err = catalog.Open(place.path)
	} else {
		opened, err = catalog.OpenPostgres(place.url, place.maxAge)
	}
	if err != nil {
		return nil, c.catalogProblem(err.Error())
	}
	if place.url != "" {
		if err := c.checkNothingLeftBehind(opened); err != nil {
			_ = opened.Close() // the refusal is what matters
			return nil, err
		}
	}
	return opened, nil
}

func (c *Config) refuseMove(held catalogPlace) error {
	switch {
	case held.url == "" && c.postgres.url == "":
		return c.catalogProblem("the catalog cannot move while it is in use; put the path back, or stop fencefs, move the catalog's files and start it again")
	case held.url == c.postgres.url:
		return c.problem(key{"catalog", "max_age"}, "max_age cannot change while the catalog is in use; put it back, or restart fencefs")
	case held.url == "":
		return c.catalogProblem("the catalog cannot move while it is in use; remove url, or stop fencefs, run fencefs catalog copy and start it again")
	}
	return c.catalogProblem("the catalog cannot move while it is in use; put the url back, or restart fencefs")
}

func (c *Config) catalogProblem(message string) error {
	if c.postgres.url != "" {
		return c.problem(key{"catalog", "url"}, message)
	}
	return c.problem(key{"catalog", "path"}, message)
}

func (c *Config) problem(at key, message string) error {
	return policy.Problems{at.problem(c.spec.Locate, "%s", printable(message))}
}
