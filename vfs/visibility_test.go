package vfs_test

import (
	"io/fs"
	"os"
	"syscall"
	"testing"
	"time"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

func TestFoldersAboveListOnlyTheWayDown(t *testing.T) {
	onDiskAndInMemory(t, func(t *testing.T, b vfstest.Backend) {
		s := vfstest.NewSite(t, b, vfstest.Spec(vfstest.Everything, "/s/a/b"), "s/a/b/f", "s/a/other/f", "s/f", "t/f")
		v := s.View("alice")
		wayDown := func() {
			s.Lists(v, "/s", "a")
			s.Lists(v, "/s/a", "b")
			s.Lists(v, "/s/a/b", "f")
			s.Fails(syscall.EACCES, func() error { return v.Mkdir("/s/a/new", 0o755) })
		}
		s.Lists(v, "/", "s")
		wayDown()
		s.OK(s.Reload(fullRights(vfstest.Allow("/s/a/b", "view"), hiding("/")), nil))
		wayDown()
	})
}

func TestAPublicStorageIsReadButNotListed(t *testing.T) {
	spec := fullRights()
	spec.Storages["s"] = policy.Storage{Public: true}
	s := vfstest.NewSite(t, vfstest.Memory, spec, "s/d/f", "t/f")
	guest := s.View(policy.Guest)
	s.Reads(guest, "/s/d/f", "s/d/f")
	s.Lists(guest, "/")
	s.Is(syscall.EACCES, vfstest.Err(guest.Open("/s/d")))
	s.Is(syscall.ENOENT, vfstest.Err(guest.Open("/t/f")))
	s.Fails(syscall.EACCES, func() error { return vfstest.Write(guest, "/s/d/f", "x") })
}

func TestModesShowTheUsersRights(t *testing.T) {
	spec := fullRights(vfstest.Deny("/s/blind", "readFile"), vfstest.Deny("/s/kept", "writeFile", "writeFolder"))
	s := vfstest.NewSite(t, vfstest.Memory, spec, "s/blind", "s/free", "s/kept/f")
	v := s.View("alice")
	infos, err := s.File(v.Open("/s")).Readdir(0)
	s.OK(err)
	for i, want := range []fs.FileMode{0o200, 0o644, fs.ModeDir | 0o555} {
		info, err := v.Stat("/s/" + infos[i].Name())
		s.OK(err)
		details := info.Sys().(*vfs.Details)
		if info.Mode() != want || infos[i].Mode() != want || details.Readable != (want&0o400 != 0) || details.Writable != (want&0o200 != 0) {
			t.Errorf("%s has the mode %v, listed as %v, and %+v; want %v", info.Name(), info.Mode(), infos[i].Mode(), details, want)
		}
	}
}

func TestAListedEntryOutlivesItsFolderButNotTheRights(t *testing.T) {
	s := vfstest.NewSite(t, localDisk, fullRights(), "s/f")
	entries, err := fs.ReadDir(s.View("alice").IOFS(), "s")
	s.OK(err)
	s.OK(vfstest.Err(entries[0].Info()))
	s.OK(s.Reload(fullRights(hiding("/s/f")), nil))
	s.Is(syscall.ENOENT, vfstest.Err(entries[0].Info()))
}

func TestADropBoxRevealsNothing(t *testing.T) {
	onDiskAndInMemory(t, func(t *testing.T, b vfstest.Backend) {
		s := vfstest.NewSite(t, b, vfstest.Spec(policy.AddFile|policy.WriteFolder, "/s"))
		v, mentions := explaining(t, s.View("alice"))
		f := s.File(v.Create("/s/f"))
		s.OK(vfstest.Err(f.WriteString("first")))
		if info, err := f.Stat(); err != nil || info.Size() != 5 {
			t.Errorf("the open file is described as %v, %v", info, err)
		}
		s.Is(syscall.EACCES, vfstest.Err(f.ReadAt(make([]byte, 1), 0)))

		// While that handle is open its creator may finish the file, and nobody may open it again.
		s.OK(v.Chmod("/s/f", 0o640))
		s.OK(v.Chtimes("/s/f", time.Now(), time.Now()))
		s.OK(f.Truncate(4))
		s.Fails(syscall.EACCES, func() error { return s.View("bob").Chmod("/s/f", 0o600) })
		s.Fails(syscall.EACCES, func() error { return vfstest.Write(v, "/s/f", "second") })
		s.Fails(syscall.EACCES, func() error { return v.Truncate("/s/f", 0) })
		if decision, err := v.Check(policy.WriteFile, "/s/f", ""); err != nil || decision.Allowed {
			t.Errorf("Check gave %v, %v", decision, err)
		}
		s.Fails(syscall.EACCES, func() error { return v.Remove("/s/f") })
		s.OK(f.Close())

		s.OK(vfstest.Err(v.Stat("/s/f")))
		s.Is(syscall.EACCES, vfstest.Err(v.Open("/s")))
		s.Is(syscall.EACCES, vfstest.Err(v.Open("/s/f")))
		s.Fails(syscall.EACCES, func() error { return v.Chmod("/s/f", 0o600) })
		s.Fails(syscall.EACCES, func() error { return vfstest.Write(v, "/s/f", "second") })
		mentions("writeFile")
		s.Holds("s/f=firs")

		// Nor does an open handle reach a file that takes the name.
		s.File(v.OpenFile("/s/g", os.O_WRONLY|os.O_CREATE, 0o644))
		s.OK(s.View("root").Rename("/s/f", "/s/g"))
		s.Fails(syscall.EACCES, func() error { return v.Chmod("/s/g", 0o600) })
	})
}

func TestAPathThroughAnInvisibleFileDoesNotRevealIt(t *testing.T) {
	onDiskAndInMemory(t, func(t *testing.T, b vfstest.Backend) {
		spec := vfstest.Spec(policy.ReadFile|policy.ReadFolder, "/s")
		spec.Storages["s"] = policy.Storage{DenyNames: []string{"*.php"}}
		s := vfstest.NewSite(t, b, spec, "s/there.php", "s/folder.php/f")
		v := s.View("alice")
		for _, name := range []string{"/s/there.php/x", "/s/missing.php/x", "/s/there.php/x/y", "/s/missing.php/x/y"} {
			s.Is(syscall.ENOENT, vfstest.Err(v.Stat(name)))
			s.Fails(syscall.EACCES, func() error { return v.Remove(name) })
			s.Fails(syscall.EACCES, func() error { return v.Chmod(name, 0o600) })
		}
		s.Fails(syscall.ENOENT, func() error { return v.Remove("/s/folder.php/x") })
		s.Fails(syscall.ENOENT, func() error { return v.Remove("/s/missing/x") })
	})
}
