//go:build linux || darwin

package fusefs

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/moby/sys/mountinfo"
	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/vfs"
)

// realPath resolves links without asking a mount at dir, which may be dead.
func realPath(dir string) (string, error) {
	at, err := filepath.Abs(dir)
	for range 40 {
		var above string
		if err == nil {
			above, err = filepath.EvalSymlinks(filepath.Dir(at))
		}
		if err != nil {
			return "", fmt.Errorf("cannot reach the mount point %q: %w", dir, err)
		}
		at = filepath.Join(above, filepath.Base(at))
		target, notLink := os.Readlink(at)
		if notLink != nil {
			return at, nil
		}
		if at = filepath.Clean(target); !filepath.IsAbs(at) {
			at = filepath.Join(above, target)
		}
	}
	return "", fmt.Errorf("cannot reach the mount point %q: %w", dir, syscall.ELOOP)
}

// mountsAt returns the mounts at dir, the one on top last.
func mountsAt(dir string) ([]*mountinfo.Info, error) {
	return mountinfo.GetMounts(func(m *mountinfo.Info) (skip, stop bool) { return m.Mountpoint != dir, false })
}

func mountAt(dir string) (*mountinfo.Info, error) {
	all, err := mountsAt(dir)
	if len(all) == 0 {
		return nil, err
	}
	return all[len(all)-1], err
}

func prepareMountPoint(dir string, view *vfs.FS) (string, error) {
	dir, err := realPath(dir)
	if err != nil {
		return "", err
	}
	switch m, err := mountAt(dir); {
	case err != nil:
		return "", err
	case m == nil || !isOurs(m):
	case !isDead(m):
		return "", fmt.Errorf("fencefs is already mounted at %q; unmount it first, or choose another folder", dir)
	default:
		if err := detach(dir); err != nil {
			return "", err
		}
	}
	switch info, err := os.Stat(dir); {
	case errors.Is(err, syscall.ENOTCONN):
		return "", fmt.Errorf("another program has left a dead mount at %q; clear it with umount", dir)
	case errors.Is(err, fs.ErrNotExist):
		return "", fmt.Errorf("the mount point %q does not exist; create it first", dir)
	case err != nil:
		return "", fmt.Errorf("cannot reach the mount point: %w", err)
	case !info.IsDir():
		return "", fmt.Errorf("the mount point %q is not a folder; choose an empty folder", dir)
	}
	if shows(view, dir) {
		return "", fmt.Errorf("the mount point %q lies in a storage that it would show, and the mount would wait for itself; choose a folder outside", dir)
	}
	return dir, nil
}

// shows reports whether dir lies below the view's root or one of its storages.
func shows(view *vfs.FS, dir string) bool {
	var roots []fs.FileInfo
	if view.StorageOf("/") == "" {
		roots, _ = afero.ReadDir(view, "/") // a storage that cannot be reached shows nothing
	} else if root, err := view.Stat("/"); err == nil {
		roots = append(roots, root)
	}
	for dir != "/" {
		dir = filepath.Dir(dir)
		var st syscall.Stat_t
		if syscall.Stat(dir, &st) != nil {
			continue
		}
		for _, root := range roots {
			if idOf(root) == (fileID{uint64(st.Dev), st.Ino}) { //nolint:unconvert // the type differs between systems
				return true
			}
		}
	}
	return false
}
