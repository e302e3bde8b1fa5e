package vfs_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
	"github.com/fencefs/fencefs/vfs/localfs"
)

func TestLinksNeverLeadOutOfTheirStorage(t *testing.T) {
	for _, b := range []vfstest.Backend{localDisk, vfstest.BasePath} {
		s := vfstest.NewSite(t, b, fullRights(), "t/f", "s/f", "s/here => .",
			"s/file => ../t/f", "s/folder => ../t", "s/dangling => ../t/new", "s/back => ../s/f", "s/sly => here/../t/f")
		s.Plant("s/absolute => " + s.Dir + "/s/f")
		v, mentions := explaining(t, s.View("root"))
		for _, name := range []string{"file", "folder", "folder/f", "folder/new", "dangling", "back", "sly", "absolute"} {
			s.Is(syscall.EACCES, vfstest.Err(v.Open("/s/"+name)))
			mentions("second mount")
			s.Fails(syscall.EACCES, func() error { return vfstest.Write(v, "/s/"+name, "x") })
			s.Fails(syscall.EACCES, func() error { return v.Chmod("/s/"+name, 0o700) })
			s.Fails(syscall.EACCES, func() error { return v.Copy("/s/"+name, "/s/copy") })
			s.Is(syscall.EACCES, vfstest.Err(v.ReadlinkIfPossible("/s/"+name)))
			if decision, err := v.Check(policy.ReadFile, "/s/"+name, ""); err != nil || decision.Allowed {
				t.Errorf("Check of %s gave %v, %v", name, decision, err)
			}
		}
		s.OK(v.Remove("/s/folder"))
		s.OK(v.RemoveAll("/s/file"))
		s.Reads(v, "/t/f", "t/f")
	}
}

func TestALinkIsJudgedByItsTarget(t *testing.T) {
	spec := fullRights(hiding("/s/secret"), vfstest.Deny("/s/kept", "writeFile", "addFile"))
	s := vfstest.NewSite(t, localDisk, spec, "s/secret/key", "s/kept/f", "s/free",
		"s/toSecret => secret/key", "s/toKept => kept/f", "s/toNew => kept/new", "s/kept/toFree => ../free", "s/secret/toFree => ../free")
	v := s.View("alice")
	s.Is(syscall.ENOENT, vfstest.Err(v.Open("/s/toSecret")))
	s.Is(syscall.ENOENT, vfstest.Err(v.Stat("/s/toSecret")))
	s.Is(syscall.ENOENT, vfstest.Err(v.Open("/s/secret/toFree")))
	s.Reads(v, "/s/toKept", "s/kept/f")
	s.Fails(syscall.EACCES, func() error { return vfstest.Write(v, "/s/toKept", "x") })
	s.Fails(syscall.EACCES, func() error { return vfstest.Write(v, "/s/toNew", "x") })
	s.OK(vfstest.Write(v, "/s/kept/toFree", "x"))
	s.Reads(v, "/s/free", "x")
}

func TestAStorageMayItselfBeALink(t *testing.T) {
	s := vfstest.NewSite(t, localDisk, fullRights(), "s/f")
	link := filepath.Join(t.TempDir(), "link")
	s.OK(os.Symlink(s.Dir+"/s", link))
	linked, err := localfs.New(link)
	s.OK(err)
	for _, storage := range []afero.Fs{linked, afero.NewBasePathFs(afero.NewOsFs(), link)} {
		s.OK(s.Reload(fullRights(), map[string]afero.Fs{"t": storage}))
		s.Lists(s.View("alice"), "/t", "f")
		s.Reads(s.View("alice"), "/t/f", "s/f")
	}
}

func TestNewLinksStayInsideTheMount(t *testing.T) {
	s := vfstest.NewSite(t, localDisk, vfstest.Spec(vfstest.Everything, "/s/app", "/s/other", "/t"), "s/app/f", "s/app/a/b/", "s/other/f")
	v := s.View("alice")
	for _, target := range []string{"/s/app/f", "../../other/f", "../..", "../../../t", "b/../../f"} {
		s.Fails(syscall.EACCES, func() error { return v.SymlinkIfPossible(target, "/s/app/a/l") })
	}
	s.Fails(syscall.EINVAL, func() error { return v.SymlinkIfPossible("", "/s/app/a/l") })
	s.Fails(syscall.ENAMETOOLONG, func() error { return v.SymlinkIfPossible(strings.Repeat("a/", 3000), "/s/app/a/l") })
	s.OK(v.SymlinkIfPossible("../f", "/s/app/a/l"))
	if target, err := v.ReadlinkIfPossible("/s/app/a/l"); err != nil || target != "../f" {
		t.Errorf("the link reads %q, %v", target, err)
	}
	s.Is(syscall.EINVAL, vfstest.Err(v.ReadlinkIfPossible("/s/app/f")))

	// The same text would lead out from these places.
	s.Fails(syscall.EACCES, func() error { return v.Rename("/s/app/a/l", "/s/app/l") })
	s.Fails(syscall.EACCES, func() error { return v.Rename("/s/app/a/l", "/t/l") })
	s.OK(v.SymlinkIfPossible("../../f", "/s/app/a/b/l"))
	s.Fails(syscall.EACCES, func() error { return v.Copy("/s/app/a/b", "/s/app/b") })
	s.Fails(syscall.EACCES, func() error { return v.Rename("/s/app/a/b", "/t/b") })

	s.OK(v.Rename("/s/app/a", "/t/a"))
	s.OK(v.Copy("/t/a", "/t/c"))
	s.Holds("s/app/f", "s/other/f", "t/a/l => ../f", "t/a/b/l => ../../f", "t/c/l => ../f", "t/c/b/l => ../../f")
}

func TestNothingLeadsOutOfASubView(t *testing.T) {
	s := vfstest.NewSite(t, localDisk, fullRights(), "s/app/f", "s/app-secret/key", "s/app/up => ..", "s/app/key => ../app-secret/key", "s/app/new => ../new")
	sub := s.Sub("alice", "/s/app")
	s.Reads(sub, "../f", "s/app/f")
	s.Is(syscall.ENOENT, vfstest.Err(sub.Open("../app-secret/key")))
	for _, name := range []string{"up", "key", "up/app-secret/key", "new"} {
		s.Is(syscall.EACCES, vfstest.Err(sub.Open(name)))
		s.Is(syscall.EACCES, vfstest.Err(sub.Sub(name)))
		s.Is(syscall.EACCES, vfstest.Err(sub.ReadlinkIfPossible(name)))
		s.Fails(syscall.EACCES, func() error { return vfstest.Write(sub, name, "x") })
	}
	s.Fails(syscall.EACCES, func() error { return sub.SymlinkIfPossible("../app-secret", "l") })
	s.Is(syscall.ENOTDIR, vfstest.Err(sub.Sub("f")))

	s.OK(os.RemoveAll(s.Dir + "/s/app"))
	s.Fails(syscall.ENOENT, func() error { return sub.MkdirAll("d", 0o755) })
	s.Plant("s/app => app-secret")
	s.Is(syscall.EACCES, vfstest.Err(sub.Open("key")))
}

func TestHardLinks(t *testing.T) {
	spec := vfstest.Spec(vfstest.Everything)
	spec.Users["alice"] = policy.User{Mounts: []string{"/s/rw", "/t"}, ReadOnlyMounts: []string{"/s/ro"}}
	s := vfstest.NewSite(t, localDisk, spec, "s/rw/f", "s/rw/d/", "s/ro/f")
	v, mentions := explaining(t, s.View("alice"))
	s.Fails(syscall.EACCES, func() error { return v.Link("/s/rw/f", "/s/rw/g") })
	mentions("hard_links")

	spec.Storages = map[string]policy.Storage{"s": {HardLinks: true}, "t": {HardLinks: true}}
	s.OK(s.Reload(spec, nil))
	s.Fails(syscall.EACCES, func() error { return v.Link("/s/ro/f", "/s/rw/g") })
	s.Fails(syscall.EXDEV, func() error { return v.Link("/s/rw/f", "/t/g") })
	s.Fails(syscall.EPERM, func() error { return v.Link("/s/rw/d", "/s/rw/g") })
	s.Fails(syscall.EEXIST, func() error { return v.Link("/s/rw/f", "/s/rw/d") })
	s.OK(v.Link("/s/rw/f", "/s/rw/g"))
	s.OK(vfstest.Write(v, "/s/rw/g", "both"))
	s.Reads(v, "/s/rw/f", "both")
	if info, err := v.Stat("/s/rw/f"); err != nil || info.Sys().(*vfs.Details).Links != 2 || info.Mode()&fs.ModeType != 0 {
		t.Errorf("the file is described as %+v, %v", info, err)
	}
}

func TestALinkTellsNothingOfWhatItPassesThrough(t *testing.T) {
	s := vfstest.NewSite(t, localDisk, fullRights(hiding("/s/secret")), "s/f", "s/secret/folder/", "s/secret/file")
	v := s.View("alice")
	for _, through := range []string{"folder", "file", "missing"} {
		s.Plant("s/" + through + " => secret/" + through + "/../../f")
		s.Is(syscall.ENOENT, vfstest.Err(v.Open("/s/"+through)))
		s.Is(syscall.EACCES, vfstest.Err(v.ReadlinkIfPossible("/s/"+through)))
	}
	s.Reads(s.View("root"), "/s/folder", "s/f")
}

// A folder move does not read the tree, so a link inside can come to lead out.
func TestALinkCarriedUpwardsStillLeadsNowhere(t *testing.T) {
	s := vfstest.NewSite(t, localDisk, fullRights(), "s/a/b/l => ../../t/f", "t/f")
	v := s.View("alice")
	s.OK(v.Rename("/s/a/b", "/s/b"))
	s.Is(syscall.EACCES, vfstest.Err(v.Open("/s/b/l")))
	s.Is(syscall.EACCES, vfstest.Err(v.ReadlinkIfPossible("/s/b/l")))
}

func TestAStorageThatRewritesLinksMakesNone(t *testing.T) {
	s := vfstest.NewSite(t, vfstest.BasePath, fullRights(), "s/f")
	wrapped := struct{ *afero.BasePathFs }{s.Raw["s"].(*afero.BasePathFs)}
	s.OK(s.Reload(fullRights(), map[string]afero.Fs{"s": wrapped}))
	s.Fails(syscall.ENOTSUP, func() error { return s.View("alice").SymlinkIfPossible("f", "/s/l") })
}

func TestStorageOfGoesByTheTextAlone(t *testing.T) {
	s := vfstest.NewSite(t, vfstest.Memory, fullRights())
	for name, want := range map[string]string{"/": "", "s": "s", "/s/../t/f": "t", "/unknown/f": "unknown"} {
		if got, inSub := s.View("alice").StorageOf(name), s.Sub("alice", "/s").StorageOf(name); got != want || inSub != "s" {
			t.Errorf("%s lies in %q, and in %q for a view of s; want %q", name, got, inSub, want)
		}
	}
}
