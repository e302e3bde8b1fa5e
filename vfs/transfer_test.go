package vfs_test

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
	"github.com/fencefs/fencefs/vfs/localfs"
)

// watchedFs asks before, by the method's name, whether each call is to fail.
type watchedFs struct {
	afero.Fs
	before func(method, name string) error
}

func (w *watchedFs) try(method, name string, act func() error) error {
	if err := w.before(method, name); err != nil {
		return &fs.PathError{Op: method, Path: "/host/path", Err: err}
	}
	return act()
}

func (w *watchedFs) Stat(name string) (info fs.FileInfo, err error) {
	err = w.try("Stat", name, func() (err error) { info, err = w.Fs.Stat(name); return err })
	return info, err
}

func (w *watchedFs) Open(name string) (afero.File, error) { return w.OpenFile(name, os.O_RDONLY, 0) }

func (w *watchedFs) OpenFile(name string, flag int, perm fs.FileMode) (f afero.File, err error) {
	if err := w.try("Open", name, func() (err error) { f, err = w.Fs.OpenFile(name, flag, perm); return err }); err != nil {
		return nil, err
	}
	return watchedFile{f, w}, nil
}

func (w *watchedFs) Mkdir(name string, perm fs.FileMode) error {
	return w.try("Mkdir", name, func() error { return w.Fs.Mkdir(name, perm) })
}

func (w *watchedFs) Remove(name string) error {
	return w.try("Remove", name, func() error { return w.Fs.Remove(name) })
}

func (w *watchedFs) Rename(from, to string) error {
	return w.try("Rename", to, func() error { return w.Fs.Rename(from, to) })
}

func (w *watchedFs) Chmod(name string, mode fs.FileMode) error {
	return w.try("Chmod", name, func() error { return w.Fs.Chmod(name, mode) })
}

func (w *watchedFs) Chtimes(name string, accessed, modified time.Time) error {
	return w.try("Chtimes", name, func() error { return w.Fs.Chtimes(name, accessed, modified) })
}

type watchedFile struct {
	afero.File
	fs *watchedFs
}

func (f watchedFile) Read(p []byte) (n int, err error) {
	err = f.fs.try("Read", f.Name(), func() (err error) { n, err = f.File.Read(p); return err })
	return n, err
}

func (f watchedFile) Write(p []byte) (n int, err error) {
	err = f.fs.try("Write", f.Name(), func() (err error) { n, err = f.File.Write(p); return err })
	return n, err
}

func (f watchedFile) Readdir(count int) (infos []fs.FileInfo, err error) {
	err = f.fs.try("Readdir", f.Name(), func() (err error) { infos, err = f.File.Readdir(count); return err })
	return infos, err
}

func (f watchedFile) Sync() error  { return f.fs.try("Sync", f.Name(), f.File.Sync) }
func (f watchedFile) Close() error { return f.fs.try("Close", f.Name(), f.File.Close) }

func watchedSite(t *testing.T, before func(method, name string) error, tree ...string) *vfstest.Site {
	s := vfstest.NewSite(t, vfstest.Memory, fullRights(), tree...)
	spec := fullRights()
	spec.Storages = map[string]policy.Storage{"s": {Fold: policy.FoldNone}, "t": {Fold: policy.FoldNone}}
	s.OK(s.Reload(spec, map[string]afero.Fs{"s": &watchedFs{s.Raw["s"], before}, "t": &watchedFs{s.Raw["t"], before}}))
	return s
}

// Each call to a storage fails in turn: once, and then for good, as in a crash.
func TestNoFaultLosesTheOnlyCopy(t *testing.T) {
	folder := []string{"s/x/a=1", "s/x/d/b=2", "s/x/e/"}
	upload := func(v *vfs.FS, _, _ string) error {
		return vfstest.Err(v.Upload("/t", "x", strings.NewReader("1"), vfs.Replace))
	}
	for name, c := range map[string]struct {
		act         func(v *vfs.FS, from, to string) error
		source, old []string
		moves       bool
	}{
		"move a file":      {(*vfs.FS).Rename, []string{"s/x=1"}, nil, true},
		"move over a file": {(*vfs.FS).Rename, []string{"s/x=1"}, []string{"t/x=old"}, true},
		"move a folder":    {(*vfs.FS).Rename, folder, nil, true},
		"copy over a file": {(*vfs.FS).Copy, []string{"s/x=1"}, []string{"t/x=old"}, false},
		"copy a folder":    {(*vfs.FS).Copy, folder, nil, false},
		"upload":           {upload, []string{"s/x=1"}, []string{"t/x=old"}, false},
	} {
		var copied []string
		for _, line := range c.source {
			copied = append(copied, "t"+line[1:])
		}
		for _, lasting := range []bool{false, true} {
			for at, calls := 1, 1; at <= calls+1; at++ {
				calls = 0
				s := watchedSite(t, func(string, string) error {
					if calls++; calls == at || lasting && calls > at {
						return syscall.EIO
					}
					return nil
				}, slices.Concat(c.source, c.old)...)
				err := c.act(s.View("alice"), "/s/x", "/t/x")

				tree := s.Tree()
				under := func(prefix string) []string {
					return slices.DeleteFunc(slices.Clone(tree), func(line string) bool { return !strings.HasPrefix(line, prefix) })
				}
				arrived, stayed := slices.Equal(under("t/x"), copied), slices.Equal(under("s/"), c.source)
				switch {
				case err != nil && (!errors.Is(err, syscall.EIO) || strings.Contains(err.Error(), "/host")):
					t.Errorf("%s, fault %d: the error is %v", name, at, err)
				case !arrived && (err == nil || !stayed || !slices.Equal(under("t/x"), c.old)),
					!c.moves && !stayed,
					c.moves && err == nil && len(under("s/")) > 0,
					!lasting && len(under("t/.fencefs-")) > 0:
					t.Errorf("%s, fault %d, lasting %v: got %v and %q", name, at, lasting, err, tree)
				case at > calls && err != nil:
					t.Errorf("%s fails without a fault: %v", name, err)
				}
				if at > calls {
					break
				}
			}
		}
	}
}

func TestAMoveSyncsBeforeItDeletes(t *testing.T) {
	var steps []string
	s := watchedSite(t, func(method, _ string) error {
		if slices.Contains([]string{"Write", "Sync", "Rename", "Remove"}, method) {
			steps = append(steps, method)
		}
		return nil
	}, "s/f")
	s.OK(s.View("alice").Rename("/s/f", "/t/f"))
	if want := []string{"Write", "Sync", "Rename", "Sync", "Remove"}; !slices.Equal(steps, want) {
		t.Errorf("the steps were %q, want %q", steps, want)
	}
}

func TestAMoveStopsIfItsSourceChanges(t *testing.T) {
	for _, change := range []string{"s/d/f=a later text", "s/d/later"} {
		var s *vfstest.Site
		s = watchedSite(t, func(method, _ string) error {
			if method == "Sync" {
				s.Plant(change)
			}
			return nil
		}, "s/d/f")
		s.Is(syscall.EBUSY, s.View("alice").Rename("/s/d", "/t/d"))
		if tree := s.Tree(); !slices.Contains(tree, change) || !strings.HasPrefix(tree[len(tree)-1], "s/") {
			t.Errorf("the storages hold %q", tree)
		}
	}
}

func TestAMoveKeepsModesAndTimes(t *testing.T) {
	onDiskAndInMemory(t, func(t *testing.T, b vfstest.Backend) {
		s := vfstest.NewSite(t, b, fullRights(), "s/d/f")
		v, then := s.View("alice"), time.Unix(1e9, 0)
		modes := map[string]fs.FileMode{"/d/f": 0o464, "/d": fs.ModeDir | 0o770}
		for name, mode := range modes {
			s.OK(v.Chmod("/s"+name, mode))
			s.OK(v.Chtimes("/s"+name, then, then))
		}
		s.OK(v.Rename("/s/d", "/t/d"))
		for name, mode := range modes {
			if info, err := v.Stat("/t" + name); err != nil || info.Mode() != mode || !info.ModTime().Equal(then) {
				t.Errorf("%s arrived as %v, %v", name, info, err)
			}
		}
	})
}

func TestAMoveBetweenOverlappingStoragesLosesNothing(t *testing.T) {
	s := vfstest.NewSite(t, localDisk, fullRights(), "s/in/f", "s/in/d/f", "s/in/empty/")
	inner, err := localfs.New(s.Dir + "/s/in")
	s.OK(err)
	s.OK(s.Reload(fullRights(), map[string]afero.Fs{"t": inner}))
	v := s.View("alice")
	s.OK(v.Rename("/s/in/f", "/t/f"))
	s.OK(v.Rename("/t/empty", "/s/in/empty"))
	s.OK(v.Rename("/s/in/d", "/t/d"))
	s.OK(v.Rename("/s/in/f", "/t/g"))
	s.Holds("s/in/g=s/in/f", "s/in/d/f", "s/in/empty/")
}

func TestWhatCopyRefusesWhateverTheRights(t *testing.T) {
	onDiskAndInMemory(t, func(t *testing.T, b vfstest.Backend) {
		s := vfstest.NewSite(t, b, fullRights(), "s/f", "s/d/f", "t/full/f", "t/empty/")
		v := s.View("root")
		for _, c := range []struct {
			errno    syscall.Errno
			from, to string
		}{
			{syscall.EINVAL, "/s/f", "/s/f"}, {syscall.EINVAL, "/s/d", "/s/d/in"}, {syscall.ENOENT, "/s/missing", "/s/new"},
			{syscall.ENOENT, "/s/f", "/s/missing/f"}, {syscall.EISDIR, "/s/f", "/s/d"}, {syscall.ENOTDIR, "/s/d", "/s/f"},
			{syscall.ENOTEMPTY, "/s/d", "/t/full"}, {syscall.EACCES, "/", "/t/all"},
		} {
			s.Fails(c.errno, func() error { return v.Copy(c.from, c.to) })
		}
		s.OK(v.Copy("/s", "/t/empty"))
		s.Holds("s/f", "s/d/f", "t/full/f", "t/empty/f=s/f", "t/empty/d/f=s/d/f")
	})
}

func TestADraftLeftByACrashIsInNobodysWay(t *testing.T) {
	onDiskAndInMemory(t, func(t *testing.T, b vfstest.Backend) {
		s := vfstest.NewSite(t, b, fullRights(), "s/a/.fencefs-draft-1/f", "s/b/c/.fencefs-draft-2", "s/b/c/f", "s/other/.fencefs-x")
		v := s.View("alice")
		s.Fails(syscall.ENOTEMPTY, func() error { return v.Remove("/s/b/c") })
		s.Fails(syscall.ENOTEMPTY, func() error { return v.Remove("/s/other") })
		s.Fails(syscall.EACCES, func() error { return v.RemoveAll("/s/other") })
		s.OK(v.Copy("/s/b", "/t/b"))
		s.OK(v.Remove("/s/a"))
		s.OK(v.RemoveAll("/s/b"))
		s.Holds("t/b/c/f=s/b/c/f", "s/other/.fencefs-x")
	})
}

func TestAFolderRenameDoesNotWalkTheTree(t *testing.T) {
	s := watchedSite(t, func(method, name string) error {
		if method == "Readdir" {
			t.Errorf("%s was listed", name)
		}
		return nil
	}, "s/d/e/f")
	s.OK(s.View("alice").Rename("/s/d", "/s/renamed"))
}

func TestATreeThatCannotBeReadIsLeftAlone(t *testing.T) {
	s := watchedSite(t, func(method, name string) error {
		if method == "Readdir" && name == "/d/e" {
			return syscall.EIO
		}
		return nil
	}, "s/d/e/f", "s/d/f")
	v := s.View("alice")
	s.Fails(syscall.EIO, func() error { return v.RemoveAll("/s/d") })
	s.Is(syscall.EIO, vfstest.Err(v.Check(policy.RecursiveDeleteFolder, "/s/d", "")))
}

func TestAReadThatBreaksOffIsNotTheEndOfTheFile(t *testing.T) {
	s := watchedSite(t, func(method, _ string) error {
		if method == "Read" {
			return io.ErrUnexpectedEOF
		}
		return nil
	}, "s/f")
	s.Fails(syscall.EIO, func() error { return s.View("alice").Rename("/s/f", "/t/f") })
}
