package driver

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/spf13/afero"
	"golang.org/x/text/unicode/norm"
)

// adapter holds any afero.Fs to the contract by looking before it acts. Its lock
// makes that atomic within this process; other processes can still interfere.
type adapter struct {
	backing afero.Fs
	mu      sync.RWMutex
	writers writers
}

func (a *adapter) wrapsIOFS() bool {
	switch a.backing.(type) {
	case afero.FromIOFS, *afero.FromIOFS:
		return true
	}
	return false
}

// spell returns name as the backing file system wants it.
func (a *adapter) spell(name string) string {
	if a.wrapsIOFS() {
		return name
	}
	return path.Join("/", name)
}

func (a *adapter) describe(name string) (Info, error) {
	var fi fs.FileInfo
	var err error
	if lstater, ok := a.backing.(afero.Lstater); ok {
		fi, _, err = lstater.LstatIfPossible(a.spell(name))
	} else {
		fi, err = a.backing.Stat(a.spell(name))
	}
	if err != nil {
		return Info{}, Errno(err)
	}
	return infoOf(fi), nil
}

// reach checks that real folders lead to name.
func (a *adapter) reach(name string) error {
	if !unambiguous(name) {
		return syscall.EINVAL
	}
	for segment := range strings.SplitSeq(name, "/") {
		if len(segment) > 255 {
			return syscall.ENAMETOOLONG
		}
	}
	for i := range len(name) {
		if name[i] != '/' {
			continue
		}
		switch info, err := a.describe(name[:i]); {
		case err != nil:
			return err
		case info.IsLink():
			return syscall.ELOOP
		case !info.Mode.IsDir():
			return syscall.ENOTDIR
		}
	}
	return nil
}

func (a *adapter) lstat(name string) (Info, error) {
	if name == "." { // the root may itself be a link: its owner chose it
		fi, err := a.backing.Stat(a.spell(name))
		if err != nil {
			return Info{}, Errno(err)
		}
		return infoOf(fi), nil
	}
	if err := a.reach(name); err != nil {
		return Info{}, err
	}
	return a.describe(name)
}

// vacant checks that an entry can be made at name.
func (a *adapter) vacant(name string) error {
	if err := a.reach(name); err != nil {
		return err
	}
	switch _, err := a.describe(name); {
	case err == nil:
		return syscall.EEXIST
	case !errors.Is(err, fs.ErrNotExist):
		return err
	}
	return nil
}

// noLink is lstat for operations that the backing file system would aim at a link's target.
func (a *adapter) noLink(name string) (Info, error) {
	info, err := a.lstat(name)
	if err == nil && info.IsLink() {
		err = syscall.ELOOP
	}
	return info, err
}

func (a *adapter) Lstat(name string) (Info, error) {
	a.mu.RLock()
	defer a.mu.RUnlock()
	return a.lstat(name)
}

func (a *adapter) Open(name string, flag int, perm fs.FileMode) (File, Info, error) {
	if flag&os.O_CREATE != 0 {
		a.mu.Lock()
		defer a.mu.Unlock()
	} else {
		a.mu.RLock()
		defer a.mu.RUnlock()
	}
	inner, err := a.open(name, flag, perm)
	if err != nil {
		return nil, Info{}, Errno(err)
	}
	file := &adaptedFile{adapter: a, inner: inner, name: name, writes: flag&(os.O_WRONLY|os.O_RDWR) != 0, position: -1}
	if flag&os.O_APPEND == 0 {
		file.position = 0
	}
	info, err := file.Stat()
	if err != nil {
		_ = inner.Close()
		return nil, Info{}, err
	}
	file.id = info.ID
	a.writers.add(file)
	return file, info, nil
}

func (a *adapter) open(name string, flag int, perm fs.FileMode) (afero.File, error) {
	if flag != os.O_RDONLY && a.wrapsIOFS() { // its OpenFile ignores the flags
		return nil, syscall.EACCES
	}
	if flag&os.O_CREATE != 0 {
		if err := a.vacant(name); err != nil {
			return nil, err
		}
		return a.backing.OpenFile(a.spell(name), flag, perm)
	}
	switch info, err := a.noLink(name); {
	case err != nil:
		return nil, err
	case !info.Mode.IsDir() && !info.Mode.IsRegular():
		return nil, syscall.EPERM
	case flag&(os.O_WRONLY|os.O_RDWR) == 0:
		return a.backing.Open(a.spell(name))
	case info.Mode.IsDir():
		return nil, syscall.EISDIR
	}
	return a.backing.OpenFile(a.spell(name), flag, 0)
}

func (a *adapter) Mkdir(name string, perm fs.FileMode) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if err := a.vacant(name); err != nil {
		return err
	}
	return Errno(a.backing.Mkdir(a.spell(name), perm))
}

func (a *adapter) Unlink(name string) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	switch info, err := a.lstat(name); {
	case err != nil:
		return err
	case info.Mode.IsDir():
		return syscall.EISDIR
	}
	return Errno(a.backing.Remove(a.spell(name)))
}

func (a *adapter) Rmdir(name string) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.rmdir(name)
}

func (a *adapter) rmdir(name string) error {
	switch info, err := a.lstat(name); {
	case err != nil:
		return err
	case !info.Mode.IsDir():
		return syscall.ENOTDIR
	}
	folder, err := a.backing.Open(a.spell(name))
	if err != nil {
		return Errno(err)
	}
	names, err := folder.Readdirnames(1)
	_ = folder.Close()
	switch {
	case len(names) > 0:
		return syscall.ENOTEMPTY
	case err != nil && !errors.Is(err, io.EOF):
		return Errno(err)
	}
	return Errno(a.backing.Remove(a.spell(name)))
}

func (a *adapter) Rename(from, to string, replace bool) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	source, err := a.lstat(from)
	if err != nil {
		return err
	}
	if strings.HasPrefix(to, from+"/") {
		return syscall.EINVAL
	}
	if err = a.vacant(to); replace && errors.Is(err, syscall.EEXIST) {
		err = a.makeWay(source, from, to)
	}
	if err != nil || from == to {
		return err
	}
	return Errno(a.backing.Rename(a.spell(from), a.spell(to)))
}

// makeWay checks that source may replace the entry at to. It removes an empty
// folder, since os.Rename and its imitators replace none.
func (a *adapter) makeWay(source Info, from, to string) error {
	switch old, err := a.describe(to); {
	case err != nil || old.ID.Is(source.ID):
		return err
	case source.Mode.IsDir() && source.ID == ID{} && a.respells(from, to):
		return nil
	case source.Mode.IsDir():
		return a.rmdir(to)
	case old.Mode.IsDir():
		return syscall.EISDIR
	}
	return nil
}

// respells tells, where entries have no ids, whether two names are one entry's:
// they differ only in spelling, and their folder does not list both.
func (a *adapter) respells(from, to string) bool {
	if !strings.EqualFold(norm.NFC.String(from), norm.NFC.String(to)) {
		return false
	}
	names, _ := afero.ReadDir(a.backing, a.spell(path.Dir(to)))
	listed := func(name string) bool {
		return slices.ContainsFunc(names, func(fi fs.FileInfo) bool { return fi.Name() == path.Base(name) })
	}
	return from == to || path.Base(from) != path.Base(to) && (!listed(from) || !listed(to))
}

func (a *adapter) Symlink(target, name string) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	linker, ok := a.backing.(afero.Symlinker)
	if _, rewrites := a.backing.(*afero.BasePathFs); !ok || rewrites {
		return syscall.ENOTSUP
	}
	if err := a.vacant(name); err != nil {
		return err
	}
	if err := linker.SymlinkIfPossible(target, a.spell(name)); err != nil {
		return Errno(err)
	}
	// A BasePathFs, even a wrapped one, stores a host path, which is not the link that was judged.
	if stored, err := linker.ReadlinkIfPossible(a.spell(name)); err != nil || stored != target {
		_ = a.backing.Remove(a.spell(name))
		return syscall.ENOTSUP
	}
	return nil
}

func (a *adapter) Readlink(name string) (string, error) {
	a.mu.RLock()
	defer a.mu.RUnlock()
	reader, ok := a.backing.(afero.LinkReader)
	switch info, err := a.lstat(name); {
	case err != nil:
		return "", err
	case !info.IsLink():
		return "", syscall.EINVAL
	case !ok:
		return "", syscall.ENOTSUP
	}
	target, err := reader.ReadlinkIfPossible(a.spell(name))
	return target, Errno(err)
}

func (a *adapter) Link(_, _ string) error { return syscall.ENOTSUP }

func (a *adapter) Chmod(name string, mode fs.FileMode) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if _, err := a.noLink(name); err != nil {
		return err
	}
	return Errno(a.backing.Chmod(a.spell(name), mode))
}

func (a *adapter) Chtimes(name string, accessed, modified time.Time) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	info, err := a.lstat(name)
	switch {
	case err != nil:
		return err
	case info.IsLink():
		return syscall.ENOTSUP
	}
	if accessed.IsZero() {
		accessed = info.Accessed
	}
	if modified.IsZero() {
		modified = info.Modified
	}
	return Errno(a.backing.Chtimes(a.spell(name), accessed, modified))
}

func (a *adapter) Close() error {
	if closer, ok := a.backing.(io.Closer); ok {
		return Errno(closer.Close())
	}
	return nil
}

func (a *adapter) ExactNames() bool {
	_, inMemory := a.backing.(*afero.MemMapFs)
	return inMemory
}
