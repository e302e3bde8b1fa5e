package localfs

import (
	"io/fs"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/vfs/internal/driver"
	"github.com/fencefs/fencefs/vfs/internal/standalone"
)

// New opens the folder dir, which may itself be a symbolic link, as a storage for
// [vfs.New]. Used on its own, the result reaches everything in dir and nothing
// outside. It is an [io.Closer]; a [vfs.System] closes the storages that it is given.
func New(dir string) (afero.Fs, error) {
	d, err := open(dir)
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: dir, Err: driver.Errno(err)}
	}
	return standalone.New(d)
}
