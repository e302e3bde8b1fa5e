package vfs_test

import (
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

const (
	toDrop = policy.AddFile | policy.WriteFolder
	toEdit = toDrop | policy.ReadFile | policy.ReadFolder | policy.WriteFile
)

func withScratch(s *vfstest.Site, user string) *vfs.FS {
	v, err := s.View(user).WithScratch(nil)
	s.OK(err)
	return v
}

func TestSafeSavesNeedNoRenameOrDelete(t *testing.T) {
	onDiskAndInMemory(t, func(t *testing.T, b vfstest.Backend) {
		s := vfstest.NewSite(t, b, vfstest.Spec(toEdit, "/s", "/t"), "s/f")
		v := withScratch(s, "alice")
		for _, temp := range []string{"/s/.f.swp", "/s/.f.swpx", "/s/sedAb12Cd", "/s/.f.Ab12Cd", "/s/lu1.tmp", "/s/f.lock", "/t/tmp_obj_1"} {
			s.OK(vfstest.Write(v, "/s/.~lock.f#", "mine"))
			s.OK(vfstest.Write(v, temp, temp))
			if decision, err := v.Check(policy.RenameFile, temp, "/s/f"); err != nil || !decision.Allowed {
				t.Errorf("Check of the save gave %v, %v", decision, err)
			}
			s.OK(v.Rename(temp, "/s/f"))
			s.OK(v.Remove("/s/.~lock.f#"))
			s.Holds("s/f=" + temp)
			s.Fails(syscall.EACCES, func() error { return v.Remove("/s/f") })
		}
	})
}

func TestScratchFilesInADropBox(t *testing.T) {
	onDiskAndInMemory(t, func(t *testing.T, b vfstest.Backend) {
		s := vfstest.NewSite(t, b, vfstest.Spec(toDrop, "/s"), "s/f")
		v := withScratch(s, "alice")
		s.OK(vfstest.Write(v, "/s/a.tmp", "first"))
		s.OK(vfstest.Write(v, "/s/a.tmp", "mine"))
		s.OK(v.Rename("/s/a.tmp", "/s/b.tmp"))
		s.Reads(v, "/s/b.tmp", "mine")
		s.Fails(syscall.EACCES, func() error { return v.Rename("/s/b.tmp", "/s/f") })

		f := s.File(v.Open("/s/b.tmp"))
		s.OK(v.Rename("/s/b.tmp", "/s/new"))
		s.Is(syscall.EACCES, vfstest.Err(f.Read(make([]byte, 1))))
		s.Is(syscall.EACCES, vfstest.Err(v.Open("/s/new")))
		s.Fails(syscall.EACCES, func() error { return vfstest.Write(v, "/s/new", "x") })
		s.Fails(syscall.EACCES, func() error { return v.Rename("/s/new", "/s/b.tmp") })
		s.Holds("s/f", "s/new=mine")
	})
}

func TestOnlyOnesOwnFilesAreScratch(t *testing.T) {
	onDiskAndInMemory(t, func(t *testing.T, b vfstest.Backend) {
		s := vfstest.NewSite(t, b, vfstest.Spec(toDrop, "/s"), "s/old.tmp", "s/secret")
		v, root := withScratch(s, "alice"), s.View("root")
		notScratch := func(v *vfs.FS, name string) {
			t.Helper()
			s.Is(syscall.EACCES, vfstest.Err(v.Open(name)))
			s.Fails(syscall.EACCES, func() error { return vfstest.Write(v, name, "x") })
			s.Fails(syscall.EACCES, func() error { return v.Remove(name) })
			s.Fails(syscall.EACCES, func() error { return v.Rename(name, "/s/new") })
		}
		notScratch(v, "/s/old.tmp")
		for _, name := range []string{"/s/plain", "/s/a.tmp", "/s/b.tmp", "/s/c.tmp"} {
			s.OK(vfstest.Write(v, name, "mine"))
		}
		notScratch(v, "/s/plain")
		notScratch(withScratch(s, "bob"), "/s/a.tmp")
		notScratch(withScratch(s, "alice"), "/s/a.tmp")
		off, err := v.WithScratch([]string{})
		s.OK(err)
		notScratch(off, "/s/a.tmp")

		s.OK(root.Rename("/s/secret", "/s/a.tmp"))
		notScratch(v, "/s/a.tmp")
		s.OK(root.Remove("/s/b.tmp")) // a disk may hand its inode number to the next file
		s.OK(vfstest.Write(root, "/s/b.tmp", "theirs"))
		notScratch(v, "/s/b.tmp")

		s.Reads(v, "/s/c.tmp", "mine")
		s.OK(s.Reload(vfstest.Spec(policy.ReadFolder, "/s"), nil))
		notScratch(v, "/s/c.tmp")
	})
}

func TestScratchFilesGiveNoNewPower(t *testing.T) {
	onDiskAndInMemory(t, func(t *testing.T, b vfstest.Backend) {
		spec := vfstest.With(vfstest.Spec(toEdit, "/s"),
			hiding("/s/hidden"), vfstest.Deny("/s/kept", "writeFile"), vfstest.Deny("/s/closed", "addFile"), vfstest.Deny("/s/env", "readFile"))
		spec.Storages["s"] = policy.Storage{DenyNames: []string{"*.php"}}
		s := vfstest.NewSite(t, b, spec, "s/hidden", "s/kept", "s/closed/", "s/env", "s/empty/", "s/real.lock")
		v := withScratch(s, "alice")
		s.Fails(syscall.EACCES, func() error { return vfstest.Write(v, "/s/closed/a.tmp", "mine") })
		s.OK(vfstest.Write(v, "/s/a.tmp", "mine"))
		// Onto env, a handle opened now would read what is written there later.
		for _, to := range []string{"/s/hidden", "/s/kept", "/s/closed/f", "/s/x.php", "/s/empty", "/s/env", "/t/f"} {
			s.Fails(syscall.EACCES, func() error { return v.Rename("/s/a.tmp", to) })
		}
		v, mentions := explaining(t, v)
		for to, lacks := range map[string]string{"/s/kept": "writeFile on /s/kept", "/s/closed/f": "addFile on ", "/s/env": "readFile on /s/env"} {
			s.Is(syscall.EACCES, v.Rename("/s/a.tmp", to))
			mentions(lacks)
			if decision, err := v.Check(policy.RenameFile, "/s/a.tmp", to); err != nil || decision.Allowed || !strings.Contains(decision.String(), lacks) {
				t.Errorf("Check gave %v, %v; want a refusal for %s", decision, err, lacks)
			}
		}
		s.Fails(syscall.EACCES, func() error { return v.Copy("/s/a.tmp", "/s/copy") })

		s.OK(v.Rename("/s/a.tmp", "/s/real.lock"))
		s.Fails(syscall.EACCES, func() error { return v.Remove("/s/real.lock") })
	})
}

func TestABackupGoesOnlyOnceItsOriginalIsBack(t *testing.T) {
	onDiskAndInMemory(t, func(t *testing.T, b vfstest.Backend) {
		for _, name := range []string{"/s/f", "/s/real.lock"} {
			s := vfstest.NewSite(t, b, vfstest.Spec(toEdit|policy.RenameFile, "/s"), name[1:])
			v := withScratch(s, "alice")
			s.OK(v.Rename(name, name+"~"))
			s.Fails(syscall.EACCES, func() error { return v.Remove(name + "~") })
			s.OK(vfstest.Write(v, name, "new"))
			s.OK(v.Remove(name + "~"))
			s.Fails(syscall.EACCES, func() error { return v.Remove(name) })
		}
	})
}

func TestAScratchFileDoesNotComeBackByWayOfItsFolder(t *testing.T) {
	s := vfstest.NewSite(t, localDisk, vfstest.Spec(toEdit|policy.RenameFile|policy.RenameFolder, "/s"), "s/d/real")
	v := withScratch(s, "alice")
	s.OK(vfstest.Write(v, "/s/d/a.tmp", "mine"))
	for _, step := range [][2]string{{"d", "e"}, {"e/a.tmp", "e/real"}, {"e/real", "e/a.tmp"}, {"e", "d"}} {
		s.OK(v.Rename("/s/"+step[0], "/s/"+step[1]))
	}
	s.Fails(syscall.EACCES, func() error { return v.Remove("/s/d/a.tmp") })
}

func TestTheOldestScratchFilesBecomeOrdinary(t *testing.T) {
	const limit = 256
	s := vfstest.NewSite(t, vfstest.Memory, vfstest.Spec(toDrop, "/s"))
	v := withScratch(s, "alice")
	for i := range limit + 1 {
		s.OK(vfstest.Err(v.OpenFile(fmt.Sprint("/s/", i, ".tmp"), os.O_CREATE, 0o644)))
	}
	s.Is(syscall.EACCES, v.Remove("/s/0.tmp"))
	s.OK(v.Remove("/s/1.tmp"))
}

func TestBadScratchNamesAreRefused(t *testing.T) {
	v := vfstest.NewSite(t, vfstest.Memory, fullRights()).View("alice")
	for _, glob := range []string{"", "[", "*.tmp[", "a/*.tmp"} {
		if _, err := v.WithScratch([]string{"*.ok", glob}); err == nil {
			t.Errorf("%q was accepted", glob)
		}
	}
}
