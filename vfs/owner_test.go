package vfs_test

import (
	"io/fs"
	"strings"
	"testing"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

func TestEveryWayOfCreatingRecordsTheOwner(t *testing.T) {
	s := newTeam(t, teamSpec())
	alice := s.View("alice")
	s.OK(vfstest.Write(alice, "/s/file", "x"))
	s.OK(alice.MkdirAll("/s/a/b", 0o755))
	s.OK(alice.SymlinkIfPossible("file", "/s/link"))
	s.OK(alice.Copy("/s/team", "/t/copy"))
	s.OK(vfstest.Err(alice.Upload("/s/team", "upload", strings.NewReader("x"), vfs.Cancel)))
	s.owns("alice", "/s/file", "/s/a", "/s/a/b", "/s/link", "/t/copy", "/t/copy/sub/g", "/s/team/upload")
	s.grant("alice", "/s/team", "guest", "contribute")
	s.OK(vfstest.Write(s.View("guest"), "/s/team/anonymous", "x"))
	s.owns("", "/s/team", "/s/team/f", "/s/team/anonymous")
	s.refuses(func() error { return s.View("guest").Remove("/s/team/anonymous") })
}

func TestOwnershipOutlastsTheMountUntilAnAdministratorEndsIt(t *testing.T) {
	s, withdrawn := newTeam(t, teamSpec()), teamSpec()
	alice, root := s.View("alice"), s.View("root")
	s.OK(alice.Mkdir("/s/team/mine", 0o755))
	s.OK(vfstest.Write(root, "/s/team/mine/gift", "x"))
	withdrawn.Users["alice"] = policy.User{}
	s.OK(s.Reload(withdrawn, nil))
	s.Lists(alice, "/s/team", "mine")
	s.OK(alice.Rename("/s/team/mine/gift", "/s/team/mine/kept"))
	s.OK(vfstest.Write(alice, "/s/team/mine/new", "x"))
	s.collect("alice", "best")
	s.refuses(func() error { return alice.SetOwner("/s/team/mine", "bob") })
	s.refuses(func() error { return vfstest.Err(alice.TransferOwnership("/", "root", "alice")) })
	s.wraps(fs.ErrInvalid, root.SetOwner("/s/team/mine", "guest"))
	s.wraps(fs.ErrInvalid, root.SetOwner("/s", "bob"))
	s.wraps(fs.ErrInvalid, vfstest.Err(root.TransferOwnership("/", "", "bob")))

	if count, err := root.TransferOwnership("/", "alice", "bob"); err != nil || count != 3 {
		t.Fatalf("transferred %d, %v", count, err)
	}
	s.hides("alice", "/s", "/s/team/mine/new", "/@collections/best")
	s.opens("bob", "/s/team/mine/kept", "/@collections/best")
	s.OK(root.SetOwner("/s/team/mine", ""))
	s.Lists(s.View("bob"), "/s/team/mine", "new")
}

func TestDeniesAndBansHoldAgainstAnOwner(t *testing.T) {
	s := newTeam(t, teamSpec(vfstest.Deny("/s/team", "deleteFile")))
	alice := s.View("alice")
	s.OK(vfstest.Write(alice, "/s/team/mine", "x"))
	s.refuses(func() error { return alice.Remove("/s/team/mine") })
	s.ban("root", "/s/team", "user:alice", "manage")
	s.hides("alice", "/s/team/mine")
}

func TestOwnerRulesMeanTheCreatorOfTheFolderInQuestion(t *testing.T) {
	for _, stored := range []bool{false, true} {
		spec := teamSpec()
		if spec.Storages["s"] = (policy.Storage{Sharing: true}); !stored {
			spec.Rules = []policy.Rule{{Who: []string{"owner"}, Path: "/s", Allow: []string{"deleteFile"}}}
		}
		spec.Permissions.Default.Level, spec.Groups["staff"] = "contribute", policy.Group{Mounts: []string{"/s"}}
		s := newTeam(t, spec)
		if stored {
			s.grant("root", "/s/team", "owner", "deleteFile")
		}
		alice, bob := s.View("alice"), s.View("bob")
		s.OK(alice.Mkdir("/s/team/a", 0o755))
		s.OK(bob.Mkdir("/s/team/a/b", 0o755))
		s.OK(vfstest.Write(bob, "/s/team/a/bobs", "x"))
		s.OK(vfstest.Write(alice, "/s/team/a/b/alices", "x"))
		s.refuses(func() error { return bob.Remove("/s/team/a/bobs") })
		s.refuses(func() error { return alice.Remove("/s/team/a/b/alices") })
		s.OK(alice.Remove("/s/team/a/bobs"))
		s.OK(bob.Remove("/s/team/a/b/alices"))
	}
}

func TestRecordsMakeNoUnreadableFileReadable(t *testing.T) {
	s := newTeam(t, teamSpec(), "s/other/asset")
	bob := s.View("bob")
	s.grant("root", "/s/team", "user:bob", "addFolder,addFile,writeFile,writeFolder,copyFile,copyFolder,moveFile,moveFolder")
	s.grant("root", "/s/other", "user:bob", "writeFile,writeFolder")
	s.OK(bob.Mkdir("/s/team/mine", 0o755))
	s.OK(vfstest.Write(bob, "/s/team/own", "x"))
	s.collect("alice", "soon", "/s/other/asset")
	s.add("alice", vfs.Share{Path: "/@collections/soon", Who: "user:bob", Level: "view", ValidFrom: inDays(1)})
	for _, carry := range []func(from, to string) error{bob.Copy, bob.Rename} {
		s.refuses(func() error { return carry("/s/team/sub/g", "/s/team/mine/g") })
		s.refuses(func() error { return carry("/s/team/sub", "/s/team/mine/sub") })
		s.refuses(func() error { return carry("/s/team/sub/g", "/s/team/own") })
		s.refuses(func() error { return carry("/s/team/sub/g", "/s/other/asset") })
	}
	s.refuses(func() error { return bob.Copy("/s/team/f", "/s/team/copy") })
	s.OK(bob.Rename("/s/team/sub/g", "/s/other/x"))
	s.refuses(func() error { return vfstest.Err(bob.Open("/s/other/x")) })
}

func TestOwnedFileDoesNotLeaveADenyInsideAFolder(t *testing.T) {
	s := newTeam(t, teamSpec(vfstest.Deny("/s/team", "readFile"), policy.Rule{Stored: true}, vfstest.Deny("/s/other", "readFile")), "s/team/empty/")
	s.OK(s.View("root").SetOwner("/s/team/sub/g", "alice"))
	s.refuses(func() error { return s.View("alice").Rename("/s/team/sub", "/s/other/sub") })
	s.OK(s.View("alice").Rename("/s/team/empty", "/s/other/empty"))
}

// marked has a file with an owner, a share, a ban and a place in a collection.
func marked(t *testing.T) (s team, stillAt func(path, asset string)) {
	s = newTeam(t, teamSpec())
	s.OK(s.View("root").SetOwner("/s/team/sub/g", "dan"))
	s.grant("alice", "/s/team/sub/g", "signed-in", "view")
	s.ban("root", "/s/team/sub/g", "user:carol", "view")
	s.collect("alice", "best", "/s/team/sub/g")
	return s, func(path, asset string) {
		t.Helper()
		s.owns("dan", path)
		s.opens("bob", path)
		s.hides("carol", path)
		s.opens("alice", "/@collections/best/"+asset)
	}
}

func TestRecordsFollowTheirEntry(t *testing.T) {
	s, stillAt := marked(t)
	alice, at := s.View("alice"), "/s/team/sub/g"
	for _, step := range [][3]string{
		{"/s/team/sub/g", "/s/team/sub/n", "/s/team/sub/n"},
		{"/s/team/sub", "/s/other/d", "/s/other/d/n"},
		{"/s/other/d", "/t/far/d", "/t/far/d/n"},
		{"/t/far/d/n", "/s/n", "/s/n"},
	} {
		s.OK(alice.Rename(step[0], step[1]))
		stillAt(step[2], "n")
		s.Plant(at[1:]) // nothing is left at the old path
		s.owns("", at)
		s.hides("bob", at)
		s.OK(alice.Remove(at))
		at = step[2]
	}
	s.OK(alice.Copy(at, "/s/copy"))
	s.hides("bob", "/s/copy")
}

func TestRecordsGoWithTheirEntry(t *testing.T) {
	for name, end := range map[string]func(*vfs.FS) error{
		"delete":                func(v *vfs.FS) error { return v.Remove("/s/team/sub/g") },
		"recursive delete":      func(v *vfs.FS) error { return v.RemoveAll("/s/team") },
		"to a storage without":  func(v *vfs.FS) error { return v.Rename("/s/team", "/plain/team") },
		"renamed onto a second": func(v *vfs.FS) error { return v.Rename("/s/team/sub/g", "/s/team/f") },
	} {
		t.Run(name, func(t *testing.T) {
			s, _ := marked(t)
			s.OK(end(s.View("alice")))
			s.Plant("s/team/sub/g")
			s.owns("", "/s/team/sub/g")
			s.sees("root")
			s.hides("bob", "/s")
			s.Lists(s.View("alice"), "/@collections/best")
		})
	}
}

func TestSavingChangesNoOwnerAndDropsNoShare(t *testing.T) {
	const file = "/s/team/sub/g"
	via := func(temporary string, put func(v *vfs.FS, from, to string) error) func(team, *vfs.FS) {
		return func(s team, v *vfs.FS) {
			s.OK(vfstest.Write(v, temporary, "new"))
			s.OK(put(v, temporary, file))
		}
	}
	for name, save := range map[string]func(team, *vfs.FS){
		"overwrite":       func(s team, v *vfs.FS) { s.OK(vfstest.Write(v, file, "new")) },
		"rename":          via(file+".tmp", (*vfs.FS).Rename),
		"across storages": via("/t/g", (*vfs.FS).Rename),
		"copy":            via("/s/g", (*vfs.FS).Copy),
		"upload": func(s team, v *vfs.FS) {
			s.OK(vfstest.Err(v.Upload("/s/team/sub", "g", strings.NewReader("new"), vfs.Replace)))
		},
		"backup first": func(s team, v *vfs.FS) {
			s.OK(v.Rename(file, file+"~"))
			s.OK(vfstest.Write(v, file, "new"))
			s.OK(v.Remove(file + "~"))
		},
	} {
		t.Run(name, func(t *testing.T) {
			s, stillAt := marked(t)
			alice, err := s.View("alice").WithScratch(nil)
			s.OK(err)
			save(s, alice)
			stillAt(file, "g")
			s.Reads(s.View("bob"), file, "new")
		})
	}
}

func TestBanCannotBeLeftBehind(t *testing.T) {
	s := newTeam(t, teamSpec())
	alice := s.View("alice")
	s.ban("root", "/s/team/sub/g", "user:alice", "deleteFile")
	s.refuses(func() error { return alice.RemoveAll("/s/team") })
	s.refuses(func() error { return alice.Rename("/s/team", "/plain/team") })
	s.refuses(func() error { return alice.Rename("/s/team/sub/g", "/s/team/f") })
	s.OK(alice.Rename("/s/team", "/t/team"))
	s.refuses(func() error { return alice.Remove("/t/team/sub/g") })
}

func TestBackupOverAnOlderOneRevealsNothing(t *testing.T) {
	keys := policy.Rule{Who: []string{"user:alice"}, Path: "/s", Match: []string{"*.key"}, Allow: []string{"renameFile"}, Stop: true}
	spec := teamSpec(keys)
	spec.Permissions.Default.Deny = policy.ReadFile
	s := newTeam(t, spec, "s/a.key", "s/a.key~", "s/b.key", "s/b.key~")
	s.OK(s.View("root").SetOwner("/s/a.key", "alice"))
	alice, err := s.View("alice").WithScratch(nil)
	s.OK(err)
	s.refuses(func() error { return alice.Rename("/s/a.key", "/s/a.key~") })
	s.OK(alice.Rename("/s/b.key", "/s/b.key~"))
}
