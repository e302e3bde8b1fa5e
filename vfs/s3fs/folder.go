package s3fs

import (
	"cmp"
	"io/fs"
	"path"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/fencefs/fencefs/vfs/internal/driver"
)

const (
	// lookups is how many entries a storage describes side by side, and lookAhead how many
	// before they are asked for. A listing holds neither modes nor times.
	lookups, lookAhead = 16, 64
)

// folder is an open folder. It stays at its name.
type folder struct {
	store *store
	name  string
	info  driver.Info

	mu      sync.Mutex
	entries []driver.Entry // sorted
	coming  map[int]*description
}

// description is of an entry that is likely to be asked for next.
type description struct {
	done   chan struct{}
	object object
	err    error
	at     time.Time
	writes uint64
}

var _ driver.File = (*folder)(nil)

func (f *folder) prefix() string {
	if f.name == "." {
		return f.store.prefix
	}
	return f.store.prefix + f.name + "/"
}

func byName(e driver.Entry, name string) int { return cmp.Compare(e.Name, name) }

// List leaves out the keys that are no valid path.
func (f *folder) List() ([]driver.Entry, error) {
	var entries []driver.Entry
	prefix := f.prefix()
	if err := f.store.list(prefix, "/", f.store.pageSize, func(key string) bool {
		switch name, isFolder := strings.CutSuffix(key[len(prefix):], "/"); {
		case !validName(name):
		case isFolder:
			entries = append(entries, driver.Entry{Name: name, Type: fs.ModeDir})
		default:
			entries = append(entries, driver.Entry{Name: name})
		}
		return true
	}); err != nil {
		return nil, err
	}
	slices.SortFunc(entries, func(a, b driver.Entry) int { return cmp.Or(byName(a, b.Name), cmp.Compare(a.Type, b.Type)) })
	entries = slices.CompactFunc(entries, func(a, b driver.Entry) bool { return a.Name == b.Name }) // the file stays
	f.mu.Lock()
	defer f.mu.Unlock()
	f.entries, f.coming = entries, map[int]*description{}
	return slices.Clone(entries), nil
}

func (f *folder) Lstat(name string) (driver.Info, error) {
	s := f.store
	if d := f.describe(name); d != nil {
		<-d.done
		_, unstored := s.unstored(d.object.key)
		if d.err == nil && !unstored && time.Since(d.at) < trusted && s.writesOf(d.object.key).Load() == d.writes {
			return s.infoOf(&d.object), nil
		}
	}
	return s.Lstat(path.Join(f.name, name))
}

// describe starts on a listed entry and on those after it. It returns nil for any other.
func (f *folder) describe(name string) *description {
	f.mu.Lock()
	defer f.mu.Unlock()
	at, listed := slices.BinarySearchFunc(f.entries, name, byName)
	if !listed {
		return nil
	}
	for i := range f.coming {
		if i < at || i >= at+lookAhead {
			delete(f.coming, i)
		}
	}
	for i := at; i < min(at+lookAhead, len(f.entries)); i++ {
		if f.coming[i] == nil {
			f.coming[i] = f.store.describeSoon(f.prefix()+f.entries[i].Name, f.entries[i].Type.IsDir())
		}
	}
	return f.coming[at]
}

func (s *store) describeSoon(key string, isFolder bool) *description {
	d := &description{done: make(chan struct{})}
	go func() {
		s.describing <- struct{}{}
		if isFolder {
			d.writes = s.writesOf(key + "/").Load()
			d.object, d.err = s.markerOf(key)
		} else {
			d.writes = s.writesOf(key).Load()
			d.object, d.err = s.head(key)
		}
		d.at = time.Now()
		<-s.describing
		close(d.done)
	}()
	return d
}

func (f *folder) Stat() (driver.Info, error) { return f.info, nil }

func (f *folder) Chmod(mode fs.FileMode) error { return f.store.Chmod(f.name, mode) }

func (f *folder) Chtimes(accessed, modified time.Time) error {
	return f.store.Chtimes(f.name, accessed, modified)
}

func (f *folder) ReadAt([]byte, int64) (int, error)  { return 0, syscall.EISDIR }
func (f *folder) WriteAt([]byte, int64) (int, error) { return 0, syscall.EISDIR }
func (f *folder) Append([]byte) (int, int64, error)  { return 0, 0, syscall.EISDIR }
func (f *folder) Truncate(int64) error               { return syscall.EISDIR }
func (f *folder) Sync() error                        { return nil }
func (f *folder) Close() error                       { return nil }
