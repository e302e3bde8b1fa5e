package s3fs

import (
	"errors"
	"io/fs"
	"path"
	"strings"
	"sync"
	"syscall"
	"time"
	"unicode/utf8"

	"github.com/fencefs/fencefs/vfs/internal/driver"
)

const (
	maxNameBytes = 255
	// trusted is how long a folder on the way to an entry is taken to be there still. The
	// entry itself is always looked up.
	trusted       = time.Second
	maxRemembered = 4096
)

// validName is false for a segment of a key that no path has, or that another has too.
func validName(name string) bool {
	return name != "" && name != "." && name != ".." && len(name) <= maxNameBytes &&
		utf8.ValidString(name) && !strings.ContainsAny(name, "/\x00")
}

func validPath(name string) bool {
	for segment := range strings.SplitSeq(name, "/") {
		if !validName(segment) {
			return false
		}
	}
	return true
}

// keyOf returns the key of a file, once real folders have been found to lead to it.
func (s *store) keyOf(name string) (string, error) {
	switch {
	case len(s.prefix)+len(name) > maxKeyBytes || len(path.Base(name)) > maxNameBytes:
		return "", syscall.ENAMETOOLONG
	case !validName(path.Base(name)):
		return "", syscall.EINVAL
	}
	if parent := path.Dir(name); parent != "." && !s.seen.recently(s.prefix+parent) {
		switch o, err := s.lookUp(parent); {
		case err != nil:
			return "", err
		case !o.isMarker():
			return "", syscall.ENOTDIR
		}
	}
	return s.prefix + name, nil
}

// lookUp returns a file, or a folder's marker. A file hides a folder of its name.
func (s *store) lookUp(name string) (object, error) {
	if name == "." {
		return *s.root.Load(), nil
	}
	key, err := s.keyOf(name)
	if err != nil {
		return object{}, err
	}
	if o, unstored := s.unstored(key); unstored {
		return o, nil
	}
	if s.seen.recently(key) {
		if marker, err := s.head(key + "/"); !errors.Is(err, syscall.ENOENT) {
			return marker, err
		}
	}
	if o, err := s.head(key); !errors.Is(err, syscall.ENOENT) {
		return o, err
	}
	return s.folderAt(key)
}

// folderAt returns a folder's marker, with no ETag if the folder is only a prefix.
func (s *store) folderAt(key string) (object, error) {
	era, first := s.seen.era(), ""
	if err := s.list(key+"/", "", 1, func(key string) bool { first = key; return false }); err != nil {
		return object{}, err
	}
	if first == "" {
		return object{}, syscall.ENOENT
	}
	s.seen.add(key, era)
	if first != key+"/" {
		return s.impliedFolder(key), nil
	}
	return s.markerOf(key)
}

// markerOf is for a folder that is known to be there.
func (s *store) markerOf(key string) (object, error) {
	marker, err := s.head(key + "/")
	if errors.Is(err, syscall.ENOENT) {
		return s.impliedFolder(key), nil
	}
	return marker, err
}

func (s *store) impliedFolder(key string) object {
	return object{key: key + "/", id: hashOf(key), mode: folderMode, modified: s.opened, changed: s.opened}
}

func (s *store) infoOf(o *object) driver.Info {
	info := driver.Info{
		ID: driver.ID{Device: s.device, Inode: o.id}, Mode: o.mode, Size: o.size, Blocks: (o.size + 511) / 512, Links: 1,
		Modified: o.modified, Accessed: o.modified, Changed: o.changed,
	}
	if o.isMarker() { // it is the same folder with a marker as without
		info.ID.Inode, info.Mode, info.Size, info.Blocks = hashOf(o.key), o.mode|fs.ModeDir, 0, 0
	}
	return info
}

// seenFolders are the keys, without their slash, at which a folder was found.
type seenFolders struct {
	mu      sync.Mutex
	at      map[string]time.Time
	cleared uint64
}

func (f *seenFolders) recently(key string) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return time.Since(f.at[key]) < trusted
}

func (f *seenFolders) era() uint64 {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.cleared
}

// add drops a finding from before this process last took a folder away.
func (f *seenFolders) add(key string, era uint64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.at == nil || len(f.at) >= maxRemembered {
		f.at = map[string]time.Time{}
	}
	if era == f.cleared {
		f.at[key] = time.Now()
	}
}

func (f *seenFolders) clear() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.at = nil
	f.cleared++
}
