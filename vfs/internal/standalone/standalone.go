// Package standalone makes a driver usable as an afero.Fs of its own, by borrowing
// the one that package vfs builds on it.
package standalone

import (
	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// New returns a file system that reaches everything in d. It is a [driver.Source]
// and an io.Closer. If New fails, it closes d.
func New(d driver.Driver) (afero.Fs, error) {
	s := &storage{driver: d}
	var err error
	if s.linkingFs, err = s.unrestricted(); err != nil {
		_ = d.Close()
		return nil, err
	}
	return s, nil
}

type linkingFs interface {
	afero.Fs
	afero.Symlinker
}

type storage struct {
	linkingFs
	driver driver.Driver
}

var _ driver.Source = (*storage)(nil)

func (s *storage) Driver() driver.Driver { return s.driver }

func (s *storage) Close() error { return s.driver.Close() }

func (s *storage) unrestricted() (*vfs.FS, error) {
	sys, err := vfs.New(policy.Spec{
		Storages: map[string]policy.Storage{"all": {Fold: policy.FoldNone}},
		Users:    map[string]policy.User{"owner": {Admin: true}},
	}, map[string]afero.Fs{"all": s})
	if err != nil {
		return nil, err
	}
	view, err := sys.As("owner")
	if err != nil {
		return nil, err
	}
	return view.Sub("/all")
}
