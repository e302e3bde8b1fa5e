package vfs_test

import (
	"errors"
	"io/fs"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

func TestNoPathLeadsToAVersion(t *testing.T) {
	versionTest(t, versionSpec(), []string{"s/f=secret"}, func(s *versionSite) {
		s.write(s.root, "/s/f", "new")
		found, _ := afero.Glob(s.Raw["s"], "/.fencefs-versions/1/*/*/1")
		name := "/s" + found[0]
		s.Lists(s.root, "/s", "f")
		s.Is(syscall.ENOENT, vfstest.Err(s.root.Open(name)))
		s.Fails(syscall.EACCES, func() error { return vfstest.Write(s.root, name, "") })
		s.Fails(syscall.EACCES, func() error { return s.root.RemoveAll("/s/.fencefs-versions") })
		s.Fails(syscall.EACCES, func() error { return s.root.Rename("/s/.fencefs-versions", "/s/v") })
		s.OK(s.root.Copy("/s", "/plain/copy"))
		if copied, _ := afero.ReadDir(s.Raw["plain"], "/copy"); len(copied) != 1 {
			t.Errorf("a copy of the storage holds %d entries, want only f", len(copied))
		}
		if s.root.SymlinkIfPossible(strings.TrimPrefix(name, "/s/"), "/s/l") == nil {
			s.Is(syscall.ENOENT, vfstest.Err(s.root.Open("/s/l")))
		}
	})
}

func TestWhatComesToAPathLaterOpensNoVersions(t *testing.T) {
	versionTest(t, versionOwned(versionSpec()), []string{"s/f=secret", "s/d/f=secret", "s/e/f=secret"}, func(s *versionSite) {
		outsider, stranger := s.View("outsider"), s.View("stranger")
		s.OK(errors.Join(s.manager.Remove("/s/f"), s.manager.RemoveAll("/s/d"), s.manager.Remove("/s/e/f")))

		s.write(outsider, "/s/f", "mine")
		s.Reads(outsider, "/s/f", "mine")
		s.closed(outsider, "/s/f")

		s.OK(outsider.Mkdir("/s/d", 0o755))
		s.closed(outsider, "/s/d/f")
		s.deleted(outsider, "/s/d")
		for _, v := range []*vfs.FS{outsider, s.manager} {
			s.Fails(syscall.EACCES, func() error { return v.RestoreVersion("/s/d/f", 0) })
		}
		s.OK(errors.Join(s.manager.Rename("/s/d", "/s/theirs"), s.manager.RestoreVersion("/s/d/f", 0)))
		s.closed(outsider, "/s/d/f")

		s.share(vfs.Share{Path: "/s/e", Who: "user:stranger", Level: "contribute"})
		s.closed(stranger, "/s/e/f")
		s.Fails(syscall.ENOENT, func() error { return stranger.RestoreVersion("/s/e/f", 0) })
		s.has(s.viewer, "/s/e/f", "secret")
	})
}

func TestRestoringGivesNoPowerOverVersions(t *testing.T) {
	versionTest(t, versionOwned(versionSpec()), []string{"s/d/f=precious"}, func(s *versionSite) {
		s.OK(errors.Join(s.manager.RemoveAll("/s/d"), s.contributor.Mkdir("/s/d", 0o755)))
		s.Fails(syscall.EACCES, func() error { return s.contributor.RestoreVersion("/s/d/f", 0) })
		s.OK(errors.Join(s.contributor.Remove("/s/d"), s.contributor.RestoreVersion("/s/d/f", 0)))
		s.Fails(syscall.EACCES, func() error { return s.contributor.DeleteVersion("/s/d/f", 0) })

		// Nor does renaming the file onto one's own.
		s.write(s.contributor, "/s/d/own", "")
		s.OK(errors.Join(s.contributor.Rename("/s/d/f", "/s/d/own"), s.contributor.Remove("/s/d/own")))
		s.Fails(syscall.EACCES, func() error { return s.contributor.DeleteVersion("/s/d/f", 0) })
		s.has(s.viewer, "/s/d/f", "precious", "precious")
	})
}

func TestAShareOpensVersionsWhileItLasts(t *testing.T) {
	versionTest(t, versionSpec(), []string{"s/d/f=old"}, func(s *versionSite) {
		stranger := s.View("stranger")
		id := s.share(vfs.Share{Path: "/s/d", Who: "user:stranger", Level: "view"})
		s.OK(s.manager.Remove("/s/d/f"))
		s.has(stranger, "/s/d/f", "old")
		s.OK(s.root.RemoveShare(id))
		s.closed(stranger, "/s/d/f")
	})
}

func TestBansAndDeniesHoldForVersions(t *testing.T) {
	glob := versionRule("viewer", "/s", "readFile")
	glob.Match = []string{"*.key"}
	tree := []string{"s/f=secret", "s/d/f=secret", "s/m/f=secret", "s/a.key=secret"}
	versionTest(t, versionSpec(glob), tree, func(s *versionSite) {
		for _, name := range []string{"/s/f", "/s/d", "/s/m"} {
			s.share(vfs.Share{Path: name, Who: "user:viewer", Level: "readFile", Deny: true})
		}
		files := []string{"/s/f", "/s/d/f", "/s/m/f", "/s/a.key"}
		check := func() {
			for _, name := range files {
				s.closed(s.viewer, name)
				if text, err := versionText(s.contributor, name, 1); text != "secret" {
					t.Fatalf("someone who is not banned from %s read %q, %v", name, text, err)
				}
			}
		}
		for _, name := range files {
			s.write(s.root, name, "new")
		}
		check()
		for _, name := range files {
			s.OK(s.root.Remove(name))
		}
		s.OK(errors.Join(s.root.Remove("/s/d"), s.root.Rename("/s/m", "/s/moved")))
		check()
		for _, name := range files {
			s.OK(s.contributor.RestoreVersion(name, 1))
			s.Is(syscall.EACCES, vfstest.Err(s.viewer.Open(name)))
		}
		check()
	})
}

func TestScratchNamesOpenNoVersions(t *testing.T) {
	spec := versionSpec(versionRule("contributor", "/s/x.lock", "readFile"), versionRule("contributor", "/s/x.lock~", "readFile"),
		versionRule("contributor", "/s/f~", "readFile"))
	versionTest(t, spec, []string{"s/x.lock=secret", "s/f~=secret"}, func(s *versionSite) {
		v := s.scratching(s.contributor)
		s.OK(v.Rename("/s/x.lock", "/s/x.lock~"))
		s.write(v, "/s/x.lock", "mine")
		s.Reads(v, "/s/x.lock", "mine")
		s.has(s.viewer, "/s/x.lock", "secret")
		s.closed(v, "/s/x.lock")

		s.write(v, "/s/f", "mine")
		s.OK(v.Rename("/s/f", "/s/f~"))
		s.write(v, "/s/f", "mine")
		s.has(v, "/s/f")
		// An old backup is not saved over but deleted, since the new one brings its own records.
		gone, err := s.viewer.DeletedFiles("/s")
		s.OK(err)
		s.has(s.viewer.WithDeleted(gone[0].ID), "/s/f~", "secret")
		s.closed(v.WithDeleted(gone[0].ID), "/s/f~")
	})
}

func TestVersionsThroughCollectionsAndSubViews(t *testing.T) {
	versionTest(t, versionSpec(), []string{"s/d/f=old", "s/d/gone=inside", "s/gone=outside"}, func(s *versionSite) {
		s.write(s.manager, "/s/d/f", "new")
		s.OK(errors.Join(s.manager.CreateCollection("c"), vfstest.Err(s.manager.AddToCollection("c", "/s/d/f"))))
		id := s.share(vfs.Share{Path: engine.Collections + "/c", Who: "user:stranger", Level: "manage"})
		stranger, asset := s.View("stranger"), engine.Collections+"/c/f"
		s.has(stranger, asset, "old")
		for _, v := range []*vfs.FS{stranger, s.root} {
			s.Fails(syscall.EACCES, func() error { return v.RestoreVersion(asset, 1) })
			s.Fails(syscall.EACCES, func() error { return v.DeleteVersion(asset, 1) })
		}
		s.OK(s.root.RemoveShare(id))
		s.closed(stranger, asset)

		s.OK(errors.Join(s.manager.Remove("/s/d/gone"), s.manager.Remove("/s/gone")))
		sub, outside := s.Sub("manager", "/s/d"), s.deleted(s.manager, "/s", "/s/gone", "/s/d/gone")[0]
		s.deleted(sub, "/..", "/gone")
		s.has(sub, "/../gone", "inside")
		if text, err := versionText(sub.WithDeleted(outside.ID), "/../gone", 1); !errors.Is(err, os.ErrNotExist) {
			t.Errorf("a view read %q, %v outside its root", text, err)
		}
	})
}

func TestVersionsLeftInAnotherStorageObeyItsSettings(t *testing.T) {
	versionTest(t, versionSpec(), []string{"s/f=a"}, func(s *versionSite) {
		s.write(s.manager, "/s/f", "b")
		s.OK(errors.Join(s.manager.Rename("/s/f", "/t/f"), s.manager.Remove("/t/f")))

		s.OK(s.Reload(versionTuned(versionSpec(), func(s *policy.Storage) { s.ReadOnly = true }), nil))
		if err := s.root.DeleteVersion("/t/f", 1); !errors.Is(err, fs.ErrPermission) {
			s.t.Errorf("deleting a version in a read-only storage gave %v", err)
		}
		s.has(s.viewer, "/t/f", "a", "b")

		s.OK(s.Reload(versionTuned(versionSpec(), func(s *policy.Storage) { s.Offline = true }), nil))
		s.has(s.root, "/t/f", "b")
		s.OK(s.root.DeleteVersion("/t/f", 2))

		s.OK(s.Reload(versionSpec(), nil))
		s.has(s.viewer, "/t/f", "a")
		s.OK(s.manager.DeleteVersion("/t/f", 1))
		s.deleted(s.root, "/")
	})
}
