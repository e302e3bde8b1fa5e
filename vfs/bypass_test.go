package vfs_test

import (
	"syscall"
	"testing"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
	"github.com/fencefs/fencefs/vfs/localfs"
)

func TestARuleCoversWholeSegmentsOnly(t *testing.T) {
	s := vfstest.NewSite(t, vfstest.Memory, fullRights(hiding("/s/app")), "s/app/f", "s/app2/f")
	v := s.View("alice")
	s.Reads(v, "/s/app2/f", "s/app2/f")
	s.Is(syscall.ENOENT, vfstest.Err(v.Open("/s/app/f")))
	s.Lists(v, "/s", "app2")
}

func TestATargetIsCleanedBeforeItIsJudged(t *testing.T) {
	onDiskAndInMemory(t, func(t *testing.T, b vfstest.Backend) {
		s := vfstest.NewSite(t, b, fullRights(vfstest.Deny("/s/denied", "addFile")), "s/ok/f", "s/denied/")
		v := s.View("alice")
		s.Fails(syscall.EACCES, func() error { return v.Copy("/s/ok/f", "/s/ok/../denied/x") })
		s.Fails(syscall.EACCES, func() error { return v.Rename("/s/ok/f", "/s/ok/../denied/x") })
		s.OK(v.Rename("/s/ok/f", "/s/denied/../ok/x"))
		s.Holds("s/ok/x=s/ok/f", "s/denied/")
	})
}

func TestTreeOperationsHeedRulesInside(t *testing.T) {
	onDiskAndInMemory(t, func(t *testing.T, b vfstest.Backend) {
		s := vfstest.NewSite(t, b, fullRights(hiding("/s/a/secret"), vfstest.Deny("/t/landing/f", "addFile")), "s/a/f", "s/a/secret/key", "s/b/f")
		v := s.View("alice")
		for _, to := range []string{"/s/new", "/s/b/new", "/t/new"} {
			s.Fails(syscall.EACCES, func() error { return v.Copy("/s/a", to) })
			s.Fails(syscall.EACCES, func() error { return v.Rename("/s/a", to) })
		}
		s.Fails(syscall.EACCES, func() error { return v.RemoveAll("/s/a") })
		s.Fails(syscall.EACCES, func() error { return v.Copy("/s/b", "/t/landing") })
		s.Fails(syscall.EACCES, func() error { return v.Rename("/s/b", "/t/landing") })

		s.OK(v.Copy("/s/b", "/t/copy"))
		s.OK(v.Rename("/s/b", "/s/c"))
		s.OK(v.RemoveAll("/s/c"))
		s.OK(v.Remove("/s/a/f"))
		s.Fails(syscall.ENOTEMPTY, func() error { return v.Remove("/s/a") })
		s.Holds("s/a/secret/key", "t/copy/f=s/b/f")
	})
}

func TestRightsDoNotStandInForEachOther(t *testing.T) {
	onDiskAndInMemory(t, func(t *testing.T, b vfstest.Backend) {
		s := vfstest.NewSite(t, b, fullRights(), "s/a", "s/b", "s/full/f", "s/empty/")
		v := s.View("alice")
		holding := func(rights policy.Rights) { s.OK(s.Reload(vfstest.Spec(rights|policy.WriteFolder, "/s"), nil)) }

		holding(policy.AddFile | policy.DeleteFile | policy.DeleteFolder | policy.ReadFile)
		s.Fails(syscall.EACCES, func() error { return v.Rename("/s/a", "/s/new") })
		s.Fails(syscall.ENOTEMPTY, func() error { return v.Remove("/s/full") })
		s.Fails(syscall.EACCES, func() error { return v.RemoveAll("/s/full") })
		s.Fails(syscall.EISDIR, func() error { return v.Unlink("/s/empty") })
		s.Fails(syscall.ENOTDIR, func() error { return v.Rmdir("/s/a") })

		holding(policy.RenameFile | policy.RenameFolder)
		s.Fails(syscall.EACCES, func() error { return v.Rename("/s/a", "/s/b") })
		s.Fails(syscall.EACCES, func() error { return v.Rename("/s/full", "/s/empty") })
		s.Fails(syscall.EACCES, func() error { return v.Rename("/s/a", "/s/full/a") })
		s.Fails(syscall.EEXIST, func() error { return v.RenameNoReplace("/s/a", "/s/a") })
		s.OK(v.Rename("/s/a", "/s/renamed"))

		holding(policy.MoveFile) // a new folder and a new name at once is a move
		s.Fails(syscall.EACCES, func() error { return v.Rename("/s/b", "/s/new") })
		s.OK(v.Rename("/s/b", "/s/full/moved"))

		holding(policy.DeleteFolder)
		s.OK(v.RemoveAll("/s/empty"))
		s.Holds("s/renamed=s/a", "s/full/f", "s/full/moved=s/b")
	})
}

func TestLeavingAFolderGainsNothing(t *testing.T) {
	spec := fullRights(vfstest.Deny("/s/kept", "deleteFile"), vfstest.Deny("/s/blind", "readFile"))
	spec.Storages["s"] = policy.Storage{HardLinks: true}
	s := vfstest.NewSite(t, localDisk, spec, "s/kept/f", "s/blind/f", "s/free/")
	v := s.View("alice")
	for _, from := range []string{"/s/kept/f", "/s/blind/f"} {
		s.Fails(syscall.EACCES, func() error { return v.Rename(from, "/s/free/f") })
		s.Fails(syscall.EACCES, func() error { return v.Rename(from, "/t/f") })
		s.Fails(syscall.EACCES, func() error { return v.Link(from, "/s/free/f") })
		s.OK(v.Rename(from, from+"2"))
	}
	s.Fails(syscall.EACCES, func() error { return v.Copy("/s/blind/f2", "/s/free/f") })
	s.OK(v.Copy("/s/kept/f2", "/s/free/f"))
}

func TestOneFolderAsTwoStoragesKeepsEachOnesRights(t *testing.T) {
	spec := fullRights()
	spec.Storages = map[string]policy.Storage{"s": {HardLinks: true}, "t": {HardLinks: true, ReadOnly: true}}
	s := vfstest.NewSite(t, localDisk, spec, "s/f")
	again, err := localfs.New(s.Dir + "/s")
	s.OK(err)
	s.OK(s.Reload(spec, map[string]afero.Fs{"t": again}))
	v := s.View("alice")
	for range 2 {
		s.Fails(syscall.EACCES, func() error { return vfstest.Write(v, "/t/f", "through t") })
		s.Fails(syscall.EACCES, func() error { return v.Link("/t/f", "/s/alias") })
		s.OK(vfstest.Write(v, "/s/f", "through s"))
		s.Reads(v, "/t/f", "through s")
	}
}

func TestRootsStay(t *testing.T) {
	onDiskAndInMemory(t, func(t *testing.T, b vfstest.Backend) {
		s := vfstest.NewSite(t, b, vfstest.Spec(vfstest.Everything, "/s/team", "/s/team/a/inner", "/t"), "s/team/a/inner/", "s/team/view/", "t/d/")
		v := s.View("alice")
		for view, roots := range map[*vfs.FS][]string{
			v:                              {"/", "", "/t", "/s/team", "/s/team/a/inner"},
			s.View("root"):                 {"/", "/t"},
			s.Sub("alice", "/s/team/view"): {"/", "..", "."},
		} {
			for _, root := range roots {
				s.Fails(syscall.EACCES, func() error { return view.Remove(root) })
				s.Fails(syscall.EACCES, func() error { return view.RemoveAll(root) })
				s.Fails(syscall.EACCES, func() error { return view.Rename(root, "/t/new") })
			}
		}
		s.Fails(syscall.EACCES, func() error { return v.Rename("/t/d", "/s/team/a/inner") })
		s.Fails(syscall.EACCES, func() error { return v.RemoveAll("/s/team/a") })
		s.OK(v.Remove("/s/team/view"))
	})
}

func TestStorageSwitchesBindAdministrators(t *testing.T) {
	s := vfstest.NewSite(t, vfstest.Memory, fullRights(), "s/f", "s/x.php", "s/conf/fencefs.toml")
	root := s.View("root")
	with := func(storage policy.Storage) {
		spec := fullRights()
		spec.Storages["s"] = storage
		s.OK(s.Reload(spec, nil))
	}
	with(policy.Storage{DenyNames: []string{"*.php"}, Reserved: []string{"conf/fencefs.toml"}})
	s.Lists(root, "/s", "conf", "f")
	s.Is(syscall.ENOENT, vfstest.Err(root.Open("/s/x.php")))
	s.Fails(syscall.EACCES, func() error { return root.Rename("/s/f", "/s/f.PHP") })
	s.Fails(syscall.EACCES, func() error { return root.Rename("/s/x.php", "/s/x.txt") })
	s.Fails(syscall.EACCES, func() error { return root.Mkdir("/s/x.php", 0o755) })
	s.Fails(syscall.EACCES, func() error { return root.Rename("/s/conf", "/s/moved") })
	s.Fails(syscall.EACCES, func() error { return root.RemoveAll("/s/conf") })
	with(policy.Storage{ReadOnly: true})
	s.Fails(syscall.EACCES, func() error { return root.Remove("/s/f") })
	with(policy.Storage{NotBrowsable: true})
	s.Is(syscall.EACCES, vfstest.Err(root.Open("/s")))
	s.Reads(root, "/s/f", "s/f")
	with(policy.Storage{Offline: true})
	s.Is(syscall.ENOENT, vfstest.Err(root.Open("/s/f")))
	s.Lists(root, "/", "t")
}

func TestMkdirAllMakesAllOrNothing(t *testing.T) {
	s := vfstest.NewSite(t, vfstest.Memory, fullRights(vfstest.Deny("/s/a/b/c", "addFolder")))
	v := s.View("alice")
	s.Fails(syscall.EACCES, func() error { return v.MkdirAll("/s/a/b/c", 0o755) })
	s.OK(v.MkdirAll("/s/a/b/d", 0o755))
	s.Holds("s/a/b/d/")
}
