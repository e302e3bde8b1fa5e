package config

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
)

const separator = string(filepath.Separator)

// absolute keeps ".." in place, because after a symbolic link it does not undo
// the step before it. On Windows it does.
func absolute(path string) (string, error) {
	if runtime.GOOS == "windows" {
		return filepath.Abs(path)
	}
	if filepath.IsAbs(path) {
		return path, nil
	}
	dir, err := os.Getwd()
	return relativeTo(dir, path), err
}

func relativeTo(dir, path string) string {
	switch path = filepath.FromSlash(path); {
	case filepath.IsAbs(path):
		return path
	case strings.HasPrefix(path, separator): // the root of the same Windows drive
		return filepath.VolumeName(dir) + path
	default:
		return dir + separator + path
	}
}

// trail is the way that the host takes along a path. Its paths have no link in
// any folder above their last name.
type trail struct {
	links []string
	// last is where the way ends, or the first entry on it that cannot be found.
	last string
	// beyond are the names that follow an entry that cannot be found.
	beyond []string
}

func (t trail) end() string { return filepath.Join(t.last, filepath.Join(t.beyond...)) }

// follow resolves an absolute path as far as it exists. Unlike
// [filepath.EvalSymlinks] it tells which links it passed, and where a dangling one leads.
func follow(path string) trail {
	const maxLinks = 255
	var t trail
	t.last, t.beyond = splitRoot(path)
	for len(t.beyond) > 0 {
		dir := t.last
		t.last, t.beyond = filepath.Join(dir, t.beyond[0]), t.beyond[1:]
		if _, err := os.Lstat(t.last); err != nil || len(t.links) == maxLinks {
			break
		}
		if target, err := os.Readlink(t.last); err == nil {
			t.links = append(t.links, t.last)
			root, names := splitRoot(relativeTo(dir, target))
			t.last, t.beyond = root, append(names, t.beyond...)
		}
	}
	return t
}

func splitRoot(path string) (root string, names []string) {
	volume := filepath.VolumeName(path)
	return volume + separator, strings.Split(path[len(volume):], separator)
}

// pathBelow returns a resolved host path relative to a folder, with slashes, or
// "." for the folder itself. It compares folders by identity and not by name, so
// another spelling or a bind mount of the folder does not hide that it holds the path.
func pathBelow(folder os.FileInfo, path string) (below string, inside bool) {
	for above := path; ; above = filepath.Dir(above) {
		if info, err := os.Lstat(above); err == nil && os.SameFile(info, folder) {
			below, err := filepath.Rel(above, path)
			return filepath.ToSlash(below), err == nil
		}
		if above == filepath.Dir(above) {
			return "", false
		}
	}
}
