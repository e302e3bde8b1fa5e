package localfs

import (
	"io/fs"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// New opens the folder dir, which may itself be a symbolic link, as a storage for
// [vfs.New]. Used on its own, the result reaches everything in dir and nothing
// outside. It is an [io.Closer]; a [vfs.System] closes the storages that it is given.
func New(dir string) (afero.Fs, error) {
	d, err := open(dir)
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: dir, Err: driver.Errno(err)}
	}
	f := &folder{driver: d}
	if f.linkingFs, err = f.unrestricted(); err != nil {
		_ = d.Close()
		return nil, err
	}
	return f, nil
}

type linkingFs interface {
	afero.Fs
	afero.Symlinker
}

type folder struct {
	linkingFs
	driver driver.Driver
}

var _ driver.Source = (*folder)(nil)

func (f *folder) Driver() driver.Driver { return f.driver }

func (f *folder) Close() error { return f.driver.Close() }

// unrestricted borrows the afero.Fs that vfs builds on a driver.
func (f *folder) unrestricted() (*vfs.FS, error) {
	sys, err := vfs.New(policy.Spec{
		Storages: map[string]policy.Storage{"local": {Fold: policy.FoldNone}},
		Users:    map[string]policy.User{"owner": {Admin: true}},
	}, map[string]afero.Fs{"local": f})
	if err != nil {
		return nil, err
	}
	view, err := sys.As("owner")
	if err != nil {
		return nil, err
	}
	return view.Sub("/local")
}
