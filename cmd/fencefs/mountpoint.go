//go:build linux || darwin

package main

import (
	"os"
	"path/filepath"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/hostpath"
	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
)

// checkMountPoint refuses a mount that would have to ask itself for its own data.
func checkMountPoint(dir string, storages []string) error {
	for _, storage := range storages {
		switch {
		case hostpath.Within(dir, storage) || liesBelow(dir, storage):
			return misuse("the mount point %s lies in the storage folder %s", plain.Name(dir), plain.Name(storage)).
				with("choose a mount point outside every storage")
		case hostpath.Within(storage, dir):
			return misuse("a mount on %s would hide the storage folder %s", plain.Name(dir), plain.Name(storage)).
				with("choose an empty folder as the mount point")
		}
	}
	return nil
}

// checkHostFiles does the same for the keys and spool folders of remote storages.
func checkHostFiles(dir string, files []string) error {
	for _, file := range files {
		if route, err := hostpath.Follow(file); err == nil && route.Enters(dir) {
			return misuse("a mount on %s would hide %s, which a remote storage or the catalog uses", plain.Name(dir), plain.Name(file)).
				with("keep that outside the mount point")
		}
	}
	return nil
}

// liesBelow compares folders by identity, which sees through bind mounts and
// letter case. It does not touch dir itself, whose server may be stuck.
func liesBelow(dir, folder string) bool {
	wanted, err := os.Stat(folder)
	for err == nil && dir != filepath.Dir(dir) {
		dir = filepath.Dir(dir)
		if info, err := os.Stat(dir); err == nil && os.SameFile(info, wanted) {
			return true
		}
	}
	return false
}

// checkOwnFiles sees that the files which the mount reads and writes while it
// runs lie outside it, and apart from each other.
func (s *service) checkOwnFiles() error {
	roles := map[string]string{}
	for _, own := range []struct{ role, path string }{
		{"configuration", s.file}, {"audit file", s.auditFile}, {"log file", s.logFile},
	} {
		if own.path == "" {
			continue
		}
		route, err := hostpath.Follow(own.path)
		switch {
		case err != nil:
			return misuse("cannot use the %s %s: %v", own.role, plain.Name(own.path), cause(err))
		case route.Enters(s.dir):
			return misuse("a mount on %s would hide the %s %s", plain.Name(s.dir), own.role, plain.Name(own.path)).
				with("keep that file outside the mount point")
		case roles[route.End] != "":
			return misuse("%s is the %s; name another %s", plain.Name(own.path), roles[route.End], own.role)
		}
		roles[route.End] = own.role
	}
	return nil
}
