package config

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/catalog"
)

// CopyCatalog copies the SQLite catalog in file to the PostgreSQL one of the
// configuration, which must have no records. The file "" is fencefs.db beside the
// configuration. If there is no url, the error is a [policy.Problems].
func (c *Config) CopyCatalog(file string) (rows int, err error) {
	if c.postgres.url == "" {
		return 0, c.problem(key{"catalog"}, `there is no PostgreSQL catalog to copy to; under [catalog], write url = "postgres://USER@HOST/DATABASE" and no path`)
	}
	if file == "" {
		file = c.catalog
	}
	from, err := openExisting(file)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, fmt.Errorf("there is no SQLite catalog at %q; name its file", file)
	} else if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, from.Close()) }()
	to, err := catalog.OpenPostgres(c.postgres.url, c.postgres.maxAge)
	if err != nil {
		return 0, err
	}
	rows, err = catalog.Copy(from, to)
	return rows, errors.Join(err, to.Close())
}

// openExisting is [catalog.Open] that never makes a catalog.
func openExisting(file string) (*vfs.Catalog, error) {
	info, err := os.Stat(file)
	if err != nil {
		return nil, err
	}
	if info.Mode().IsRegular() && info.Size() == 0 {
		return nil, fs.ErrNotExist
	}
	return catalog.Open(file)
}

// checkNothingLeftBehind refuses a new PostgreSQL catalog while the default SQLite
// one has records, since bans are among them. What cannot be read counts as the worse case.
func (c *Config) checkNothingLeftBehind(server *vfs.Catalog) error {
	if _, err := os.Lstat(c.catalog); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	state := "is empty"
	if ever, _, err := catalog.Used(server); err != nil {
		state = fmt.Sprintf("cannot be read (%v) and may be empty", err)
	} else if ever {
		return nil
	}
	left := c.leftBehind()
	if left == "" {
		return nil
	}
	return c.problem(key{"catalog"}, fmt.Sprintf("%s, and the PostgreSQL catalog %s, so shares and bans would stop counting; "+
		"run fencefs catalog copy, or move the file away to do without them", left, state))
}

// leftBehind describes the default SQLite catalog, unless that surely has no records.
func (c *Config) leftBehind() string {
	old, err := openExisting(c.catalog)
	if errors.Is(err, fs.ErrNotExist) {
		return ""
	}
	if err == nil {
		_, hasRecords, readErr := catalog.Used(old)
		if err = errors.Join(readErr, old.Close()); err == nil && !hasRecords {
			return ""
		}
	}
	if err != nil {
		return fmt.Sprintf("%s beside this file may have records (%v)", defaultCatalog, err)
	}
	return defaultCatalog + " beside this file has records"
}
