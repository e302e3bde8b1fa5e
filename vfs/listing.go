package vfs

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"syscall"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// listing is an open folder's entries: read whole at first use, filtered and sorted.
type listing struct {
	shows func(name string, folder bool) bool
	read  bool
	rest  []driver.Entry
}

func (l *listing) rewind() { l.read, l.rest = false, nil }

func byName(a, b driver.Entry) int { return cmp.Compare(a.Name, b.Name) }

func (c *call) openFolder(e *entry) (*File, error) {
	shows := c.subject.Listing(e.path, c.now)
	if shows == nil {
		return nil, c.refuse(e.request(policy.ReadFolder), syscall.EACCES)
	}
	c.noteAllowed(e.request(policy.ReadFolder), "")
	f := c.newFile(e, nil, os.O_RDONLY, false)
	if f.listing = (&listing{shows: shows}); e.store == nil {
		return f, nil
	}
	inner, info, err := e.store.Open(e.name, os.O_RDONLY, 0)
	if err != nil {
		return nil, err
	}
	if f.inner = inner; !info.Mode.IsDir() {
		_ = inner.Close()
		return nil, syscall.ENOTDIR
	}
	return f, nil
}

// next returns up to count entries, with the conventions of [os.File.ReadDir].
func (f *File) next(count int) ([]driver.Entry, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	l := f.listing
	switch {
	case f.closed.Load():
		return nil, fs.ErrClosed
	case l == nil:
		return nil, syscall.ENOTDIR
	case !l.read:
		if err := f.listSteadily(func() error {
			all, err := f.allEntries()
			l.rest = slices.DeleteFunc(all, func(e driver.Entry) bool { return !l.shows(e.Name, e.Type.IsDir()) })
			return err
		}); err != nil {
			return nil, err
		}
		l.read = true
		slices.SortFunc(l.rest, byName)
	}
	switch {
	case count > 0 && len(l.rest) == 0:
		return nil, io.EOF
	case count <= 0 || count > len(l.rest):
		count = len(l.rest)
	}
	entries := l.rest[:count]
	l.rest = l.rest[count:]
	return entries, nil
}

func (f *File) allEntries() ([]driver.Entry, error) {
	if f.inner != nil {
		return f.inner.List()
	}
	var names []string
	kind := fs.ModeDir
	switch f.path {
	case "/":
		names = append(slices.Collect(maps.Keys(f.bound.storages)), path.Base(engine.Collections))
	case engine.Collections:
		for _, collection := range f.bound.subject.Collections(f.now) {
			names = append(names, collection.Name)
		}
	default:
		names, kind = f.bound.records.Assets(path.Base(f.path)), 0
	}
	entries := make([]driver.Entry, len(names))
	for i, name := range names {
		entries[i] = driver.Entry{Name: name, Type: kind}
	}
	return entries, nil
}

// Readdirnames is like [os.File.Readdirnames], sorted and without invisible entries.
func (f *File) Readdirnames(count int) ([]string, error) {
	entries, err := f.next(count)
	names := make([]string, len(entries))
	for i, e := range entries {
		names[i] = e.Name
	}
	return names, f.fail("readdir", err)
}

// ReadDir is like [os.File.ReadDir], sorted and without invisible entries.
func (f *File) ReadDir(count int) ([]fs.DirEntry, error) {
	entries, err := f.next(count)
	listed := make([]dirEntry, len(entries))
	result := make([]fs.DirEntry, len(entries))
	for i, e := range entries {
		listed[i] = dirEntry{f, e}
		result[i] = &listed[i]
	}
	return result, f.fail("readdir", err)
}

// Readdir is like [os.File.Readdir], sorted and without invisible entries.
func (f *File) Readdir(count int) ([]fs.FileInfo, error) {
	infos := []fs.FileInfo{}
	for {
		entries, err := f.next(count)
		for _, e := range entries {
			switch info, err := f.describeEntry(e.Name); {
			case err == nil:
				infos = append(infos, info)
			case !errors.Is(err, fs.ErrNotExist): // else deleted since it was listed
				return infos, f.fail("readdir", err)
			}
		}
		if err != nil || count <= 0 || len(infos) > 0 {
			return infos, f.fail("readdir", err)
		}
	}
}

func (f *File) describeEntry(name string) (fs.FileInfo, error) {
	c := f.opening()
	e := entry{path: path.Join(f.path, name), exists: true}
	if f.inner != nil && !f.closed.Load() {
		e.info, e.err = f.inner.Lstat(name)
	} else { // a DirEntry outlives its folder's handle, but not the user's rights
		c = f.view.begin(f.view.relative(e.path))
		if !isStorageRoot(e.path) {
			if err := c.reachKnown(e.path); err != nil {
				return nil, err
			}
		}
		e = c.look(e.path)
	}
	switch {
	case e.err != nil:
		return nil, e.err
	case !f.listing.shows(name, e.isFolder()):
		return nil, syscall.ENOENT
	}
	return describe(name, &e.info, c.access(&e)), nil
}

type dirEntry struct {
	folder *File
	entry  driver.Entry
}

func (d *dirEntry) Name() string      { return d.entry.Name }
func (d *dirEntry) IsDir() bool       { return d.entry.Type.IsDir() }
func (d *dirEntry) Type() fs.FileMode { return d.entry.Type }

func (d *dirEntry) Info() (fs.FileInfo, error) {
	info, err := d.folder.describeEntry(d.entry.Name)
	if err != nil {
		return nil, &fs.PathError{Op: "lstat", Path: path.Join(d.folder.name, d.entry.Name), Err: err}
	}
	return info, nil
}
