package vfs_test

import (
	"io/fs"
	"slices"
	"strings"
	"testing"

	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

const bestFolder = "/@collections/best"

func TestCollectionsAreInvisibleToOthers(t *testing.T) {
	s := newTeam(t, teamSpec())
	bob := s.View("bob")
	s.collect("alice", "best", "/s/team/f")
	s.Lists(bob, "/")
	s.hides("bob", "/@collections", bestFolder, bestFolder+"/f")
	s.wraps(fs.ErrNotExist, bob.DeleteCollection("best"))
	s.collect("bob", "own")
	s.Lists(bob, "/", "@collections")
	s.Lists(bob, "/@collections", "own")
	if all, err := bob.Collections(); err != nil || !slices.Equal(all, []vfs.Collection{{Name: "own", Owner: "bob", Level: "manage"}}) {
		t.Errorf("bob has %v, %v", all, err)
	}
}

func TestCollectionGivesViewAndOnlyView(t *testing.T) {
	for _, level := range []string{"view", "contribute", "manage"} {
		s := newTeam(t, teamSpec())
		s.collect("alice", "best", "/s/team/f")
		id := s.grant("alice", bestFolder, "group:staff", level)
		s.grant("alice", "/s/other", "user:bob", "manage")
		bob := s.View("bob")
		s.collect("bob", "own")
		s.hides("bob", "/s/team/sub")
		for _, file := range []string{bestFolder + "/f", "/s/team/f"} {
			s.Reads(bob, file, "s/team/f")
			s.refuses(func() error { return vfstest.Write(bob, file, "x") })
			s.refuses(func() error { return bob.Remove(file) })
			s.refuses(func() error { return bob.Copy(file, "/s/other/f") })
			s.refuses(func() error { return vfstest.Err(bob.AddToCollection("own", file)) })
			s.refusesShare("bob", vfs.Share{Path: file, Who: "user:carol", Level: "view"})
		}
		s.OK(s.View("alice").RemoveShare(id))
		s.hides("bob", bestFolder+"/f", "/s/team/f")
	}
}

func TestCollectionFoldersAreReadOnlyForAdministratorsToo(t *testing.T) {
	s := newTeam(t, teamSpec())
	s.collect("alice", "best", "/s/team/f")
	root, asset := s.View("root"), bestFolder+"/f"
	for _, act := range []func() error{
		func() error { return vfstest.Write(root, asset, "x") },
		func() error { return vfstest.Write(root, bestFolder+"/new", "x") },
		func() error { return root.Chmod(asset, 0o600) },
		func() error { return root.Mkdir("/@collections/new", 0o755) },
		func() error { return root.Rename(asset, "/s/f") },
		func() error { return root.Rename("/s/other/x", asset) },
		func() error { return root.Copy("/s/other/x", asset) },
		func() error { return root.Link(asset, "/s/f") },
		func() error { return root.RemoveAll(bestFolder) },
		func() error { return root.RemoveAll("/@collections") },
	} {
		s.refuses(act)
	}
}

func TestCollectionYieldsToDenies(t *testing.T) {
	s := newTeam(t, teamSpec(denying("user:bob", "/s/team/f", "view"), vfstest.Deny("/s/team-b", "share")))
	bob := s.View("bob")
	s.collect("alice", "best", "/s/team/f", "/s/other/x")
	s.refuses(func() error { return vfstest.Err(s.View("alice").AddToCollection("best", "/s/team-b/h")) })
	s.grant("alice", bestFolder, "user:bob", "manage")
	s.Lists(bob, bestFolder, "x")
	s.hides("bob", bestFolder+"/f")
	s.wraps(fs.ErrNotExist, bob.RemoveFromCollection("best", "f"))
	if all, err := bob.Collections(); err != nil || all[0].Assets != 1 {
		t.Errorf("bob has %v, %v", all, err)
	}
	s.refusesShare("bob", vfs.Share{Path: bestFolder, Who: "guest", Level: "view"}) // he could read f as guest
	s.OK(s.View("alice").RemoveFromCollection("best", "f"))
	s.grant("bob", bestFolder, "guest", "view")
	s.opens("guest", bestFolder+"/x")
	s.ban("root", "/s/other", "guest", "view")
	s.Lists(s.View("guest"), bestFolder)
}

func TestCollectionNamesAndBadInput(t *testing.T) {
	s := newTeam(t, teamSpec(), "s/team/a.txt", "s/other/a.txt", "plain/f")
	alice := s.View("alice")
	s.collect("alice", "best", "/s/team/a.txt", "/s/other/a.txt", "/s/team/a.txt")
	s.Lists(alice, bestFolder, "a (2).txt", "a.txt")
	s.Reads(alice, bestFolder+"/a (2).txt", "s/other/a.txt")
	s.wraps(fs.ErrExist, s.View("bob").CreateCollection("best"))
	for _, name := range []string{"", "..", "a/b", "a\n", "\xff", strings.Repeat("x", 256)} {
		s.wraps(fs.ErrInvalid, alice.CreateCollection(name))
		s.wraps(fs.ErrInvalid, alice.RenameCollection("best", name))
	}
	s.wraps(fs.ErrInvalid, vfstest.Err(alice.AddToCollection("best", "/s/team")))
	s.refuses(func() error { return vfstest.Err(alice.AddToCollection("best", "/plain/f")) })
	for _, share := range []vfs.Share{{Level: "readFile"}, {Level: "view", Deny: true}, {Level: "view", Stop: true}} {
		share.Path, share.Who = bestFolder, "everyone"
		s.wraps(fs.ErrInvalid, vfstest.Err(alice.AddShare(share)))
	}
	s.grant("alice", bestFolder, "user:bob", "view")
	s.OK(alice.DeleteCollection("best"))
	s.collect("alice", "best")
	s.Lists(alice, bestFolder)
	s.hides("bob", bestFolder, "/s/team/a.txt")
}
