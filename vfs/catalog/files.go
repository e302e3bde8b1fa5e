package catalog

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
)

const private = 0o600

// The side files are named after the database.
const (
	walSuffix       = "-wal"
	lockSuffix      = "-lock"
	turnstileSuffix = "-turn"
	stampSuffix     = "-stamp"
)

// Files returns the database at path and every side file that it may ever have.
// If path is a symbolic link, they lie beside its target: pass that instead.
func Files(path string) []string {
	return []string{
		path, path + walSuffix, path + "-shm", path + "-journal",
		path + lockSuffix, path + turnstileSuffix, path + stampSuffix,
	}
}

// resolve follows links, even to a file that does not exist yet, so that every
// name of a database leads to the same side files.
func resolve(path string) (string, error) {
	const maxLinks = 40
	for range maxLinks {
		dir, name := filepath.Split(path)
		dir, err := absolute(dir)
		if err == nil {
			dir, err = filepath.EvalSymlinks(dir)
		}
		if errors.Is(err, fs.ErrNotExist) {
			return "", errors.New("its folder does not exist; create it or correct the path")
		} else if err != nil {
			return "", err
		}
		path = filepath.Join(dir, name)
		target, err := os.Readlink(path)
		if err != nil {
			return path, nil //nolint:nilerr // not a link
		}
		if path = target; !filepath.IsAbs(target) {
			path = dir + string(filepath.Separator) + target
		}
	}
	return "", errors.New("too many symbolic links; name the file itself")
}

// absolute keeps ".." in place, because after a symbolic link it does not undo
// the step before it. On Windows it does.
func absolute(path string) (string, error) {
	if filepath.IsAbs(path) {
		return path, nil
	}
	if runtime.GOOS == "windows" {
		return filepath.Abs(path + ".")
	}
	current, err := os.Getwd()
	return current + string(filepath.Separator) + path, err
}

// checkKinds refuses anything but regular files, before any is opened.
func checkKinds(path string) error {
	for _, file := range Files(path) {
		if info, err := os.Lstat(file); err == nil && !info.Mode().IsRegular() {
			return fmt.Errorf("%q is not a regular file; move it away or correct the path", filepath.Base(file))
		}
	}
	return nil
}

// tighten takes all access from group and others. Windows has no such modes.
func tighten(path string) error {
	for _, file := range Files(path) {
		info, err := os.Lstat(file)
		if err != nil || info.Mode()&0o077 == 0 || runtime.GOOS == "windows" {
			continue
		}
		if err := os.Chmod(file, private); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("other accounts have access; run chmod 600 as its owner: %w", err)
		}
	}
	return nil
}

func hasContent(file string) bool {
	info, err := os.Stat(file)
	return err == nil && info.Size() > 0
}

// create makes the database file if there is none, since SQLite would make it
// readable by all. One that exists is never opened: closing it again would end
// the locks that SQLite holds on it elsewhere in this process.
func create(path string) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, private)
	if errors.Is(err, fs.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	return f.Close()
}

// stillThere returns the present state of a file, if it is the one that was opened.
func stillThere(file string, opened fs.FileInfo) (fs.FileInfo, error) {
	info, err := os.Stat(file)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("%q is gone; %s", filepath.Base(file), restart)
	case err != nil:
		return nil, err
	case !os.SameFile(info, opened) || info.Size() == 0:
		return nil, fmt.Errorf("%q was replaced or emptied; %s", filepath.Base(file), restart)
	}
	return info, nil
}
