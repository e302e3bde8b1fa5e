package vfs_test

import (
	"io/fs"
	"os"
	"path"
	"strings"
	"syscall"
	"testing"

	"github.com/spf13/afero"
	"golang.org/x/text/unicode/norm"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

// foldingFs keeps names as they were given, and finds them by any spelling. Like
// a disk on Windows, it gives its entries no ids.
type foldingFs struct {
	afero.Fs
	fold func(string) string
}

func (f *foldingFs) stored(name string) string {
	if name == "/" {
		return name
	}
	dir, base := f.stored(path.Dir(name)), path.Base(name)
	infos, _ := afero.ReadDir(f.Fs, dir)
	for _, info := range infos {
		if f.fold(info.Name()) == f.fold(base) {
			base = info.Name()
		}
	}
	return path.Join(dir, base)
}

func (f *foldingFs) Stat(name string) (fs.FileInfo, error) {
	info, err := f.Fs.Stat(f.stored(name))
	return struct{ fs.FileInfo }{info}, err
}

func (f *foldingFs) Open(name string) (afero.File, error) { return f.Fs.Open(f.stored(name)) }

func (f *foldingFs) OpenFile(name string, flag int, perm fs.FileMode) (afero.File, error) {
	return f.Fs.OpenFile(f.stored(name), flag, perm)
}

func (f *foldingFs) Remove(name string) error { return f.Fs.Remove(f.stored(name)) }

func (f *foldingFs) Rename(from, to string) error {
	if from = f.stored(from); f.stored(to) != from {
		to = f.stored(to)
	}
	return f.Fs.Rename(from, to)
}

const composed, decomposed = "caf\u00e9", "cafe\u0301"

func foldingSite(t *testing.T, fold func(string) string, spec policy.Spec, tree ...string) *vfstest.Site {
	s := vfstest.NewSite(t, vfstest.Memory, spec, tree...)
	s.OK(s.Reload(spec, map[string]afero.Fs{"s": &foldingFs{s.Raw["s"], fold}}))
	s.Holds(tree...) // the probe leaves nothing
	return s
}

func TestRulesFoldAsTheStorageDoes(t *testing.T) {
	for name, c := range map[string]struct {
		fold                    func(string) string
		foldsCase, foldsUnicode bool
	}{
		"none":    {strings.Clone, false, false},
		"case":    {strings.ToLower, true, false},
		"unicode": {norm.NFC.String, false, true},
		"both":    {func(s string) string { return strings.ToLower(norm.NFC.String(s)) }, true, true},
	} {
		t.Run(name, func(t *testing.T) {
			s := foldingSite(t, c.fold, fullRights(hiding("/s/secret"), hiding("/s/"+composed)), "s/secret", "s/"+composed)
			v := s.View("alice")
			for other, same := range map[string]bool{"/s/SECRET": c.foldsCase, "/s/" + decomposed: c.foldsUnicode} {
				s.Is(syscall.ENOENT, vfstest.Err(v.Open(other)))
				if same {
					s.OK(vfstest.Err(s.View("root").Open(other)))
				}
				if same || other == "/s/"+decomposed { // a deny holds in either form on every storage
					s.Fails(syscall.EACCES, func() error { return vfstest.Write(v, other, "x") })
				} else {
					s.OK(vfstest.Write(v, other, "x"))
				}
			}
		})
	}
}

func TestAnAllowDoesNotFoldWhereTheStorageDoesNot(t *testing.T) {
	onLinux(t)
	for _, b := range []vfstest.Backend{localDisk, vfstest.Memory, vfstest.BasePath} {
		spec := vfstest.With(vfstest.Spec(0, "/s"), vfstest.Allow("/s/pub", "view"))
		s := vfstest.NewSite(t, b, spec, "s/pub/f", "s/PUB/f")
		v := s.View("alice")
		s.Reads(v, "/s/pub/f", "s/pub/f")
		s.Is(syscall.ENOENT, vfstest.Err(v.Open("/s/PUB/f")))

		spec.Storages["s"] = policy.Storage{Fold: policy.FoldCase} // the key overrides the probe
		s.OK(s.Reload(spec, nil))
		s.Reads(v, "/s/PUB/f", "s/PUB/f")
	}
}

func TestAReadOnlyStorageIsProbedWithoutWriting(t *testing.T) {
	for _, c := range []struct {
		fold          func(string) string
		stored, other string
	}{
		{strings.ToLower, "secret", "SECRET"},
		{norm.NFC.String, composed, decomposed},
	} {
		spec := fullRights(hiding("/s/" + c.stored))
		spec.Storages["s"] = policy.Storage{ReadOnly: true}
		s := vfstest.NewSite(t, vfstest.Memory, spec, "s/"+c.stored)
		s.OK(s.Reload(spec, map[string]afero.Fs{"s": unwritten{&foldingFs{s.Raw["s"], c.fold}, t}}))
		s.OK(vfstest.Err(s.View("root").Open("/s/" + c.other)))
		s.Is(syscall.ENOENT, vfstest.Err(s.View("alice").Open("/s/"+c.other)))
	}
}

type unwritten struct {
	afero.Fs
	t *testing.T
}

func (u unwritten) OpenFile(name string, _ int, _ fs.FileMode) (afero.File, error) {
	u.t.Errorf("%s was opened to write", name)
	return nil, os.ErrPermission
}

func TestRespellingANameLosesNothing(t *testing.T) {
	s := foldingSite(t, strings.ToLower, fullRights(), "s/f", "s/empty/", "s/full/f")
	v := s.View("alice")
	for _, name := range []string{"f", "empty", "full"} {
		s.OK(v.Rename("/s/"+name, "/s/"+strings.ToUpper(name)))
	}
	s.Fails(syscall.EINVAL, func() error { return v.Rename("/s/full", "/s/FULL/in") })
	s.Holds("s/F=s/f", "s/EMPTY/", "s/FULL/f=s/full/f")
}

func TestAMountKeepsItsFolderUnderAnySpelling(t *testing.T) {
	s := foldingSite(t, strings.ToLower, vfstest.Spec(vfstest.Everything, "/s", "/s/home"), "s/home/")
	s.Fails(syscall.EACCES, func() error { return s.View("alice").Remove("/s/HOME") })
}
