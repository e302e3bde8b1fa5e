package vfs

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"syscall"

	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/driver"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

// witness shows the ledger the storages of the current state, with nobody's rights.
type witness func() *state

var _ ledger.Storages = witness(nil)

func (w witness) Remote(p string) bool {
	store := w().storages[engine.StorageName(p)]
	return store != nil && store.remote
}

func (w witness) Exists(p string) (bool, error) {
	_, exists, err := w().kindAt(p)
	return exists, err
}

// Overtaken relies on the order of a rename that copies: the target starts empty, and
// nothing is deleted before all is copied.
func (w witness) Overtaken(from, to string) (bool, error) {
	s := w()
	source, target := s.place(from), s.place(to)
	if source.store == nil || source.store != target.store || !source.store.renamesByCopy {
		return false, nil
	}
	return holdsMore(source.store, target.name, source.name)
}

// holdsMore reports whether a folder holds, at any depth, a name that other lacks.
func holdsMore(store *storage, folder, other string) (bool, error) {
	entries, err := entriesOf(store, folder)
	if err != nil || len(entries) == 0 {
		return false, err
	}
	others, err := entriesOf(store, other)
	if err != nil {
		return false, err
	}
	names := make(map[string]bool, len(others))
	for _, e := range others {
		names[e.Name] = true
	}
	for _, e := range entries {
		if !names[e.Name] {
			return true, nil
		}
		if e.Type.IsDir() {
			if more, err := holdsMore(store, path.Join(folder, e.Name), path.Join(other, e.Name)); more || err != nil {
				return more, err
			}
		}
	}
	return false, nil
}

// entriesOf returns none where there is no folder.
func entriesOf(store *storage, name string) ([]driver.Entry, error) {
	folder, info, err := store.Open(name, os.O_RDONLY, 0)
	if isAbsence(err) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer func() { _ = folder.Close() }()
	if !info.Mode.IsDir() {
		return nil, nil
	}
	return folder.List()
}

func isAbsence(err error) bool {
	return os.IsNotExist(err) || errors.Is(err, syscall.ENOTDIR) || errors.Is(err, syscall.ELOOP)
}

func (s *state) online(path string) bool {
	return s.storages[engine.StorageName(path)] != nil && !s.offline[engine.StorageName(path)]
}

// kindAt looks at a path with nobody's rights.
func (s *state) kindAt(path string) (mode fs.FileMode, exists bool, err error) {
	e := s.place(path)
	if !s.online(path) {
		return 0, false, syscall.ENODEV
	}
	info, err := e.store.Lstat(e.name)
	if isAbsence(err) {
		return 0, false, nil
	}
	return info.Mode, err == nil, err
}
