//go:build !linux && !darwin

package localfs

import (
	"os"
	"path/filepath"
	"syscall"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/vfs/internal/driver"
)

func open(dir string) (driver.Driver, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	switch info, err := os.Stat(dir); {
	case err != nil:
		return nil, err
	case !info.IsDir():
		return nil, syscall.ENOTDIR
	}
	return driver.For(afero.NewBasePathFs(afero.NewOsFs(), dir)), nil
}
