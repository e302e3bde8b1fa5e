package vfs_test

import (
	"io/fs"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

func TestShareOpensTheWayAndNothingElse(t *testing.T) {
	s := newTeam(t, teamSpec(), "s/team/sub/up => ../f")
	bob := s.View("bob")
	s.Lists(bob, "/")
	id := s.grant("alice", "/s/team/sub", "group:staff", "view")
	s.Lists(bob, "/", "s")
	s.Lists(bob, "/s", "team")
	s.Lists(bob, "/s/team", "sub")
	s.Reads(bob, "/s/team/sub/g", "s/team/sub/g")
	s.hides("bob", "/s/team/f", "/s/team-b", "/s/team/sub/up", "/t")
	s.hides("carol", "/s", "/s/team/sub/g")
	s.refuses(func() error { return vfstest.Write(bob, "/s/team/sub/g", "x") }) // the tables play no part
	s.OK(s.View("alice").RemoveShare(id))
	s.hides("bob", "/s", "/s/team/sub/g")
}

func TestShareOfAFileOrFolderGivesNothingInItsParent(t *testing.T) {
	s := newTeam(t, teamSpec())
	bob := s.View("bob")
	s.grant("alice", "/s/team/f", "user:bob", "manage")
	s.grant("alice", "/s/team/sub", "user:bob", "manage")
	s.OK(vfstest.Write(bob, "/s/team/f", "new"))
	s.refuses(func() error { return bob.Remove("/s/team/f") })
	s.refuses(func() error { return bob.Rename("/s/team/f", "/s/team/sub/f") })
	s.refuses(func() error { return bob.RemoveAll("/s/team/sub") })
	s.refuses(func() error { return vfstest.Write(bob, "/s/team/new", "x") })
	s.refuses(func() error { return bob.SymlinkIfPossible("../../other/x", "/s/team/sub/link") })
	s.OK(bob.SymlinkIfPossible("g", "/s/team/sub/link"))
}

func TestHighestGrantWinsInEitherOrder(t *testing.T) {
	for _, levels := range [][2]string{{"view", "contribute"}, {"contribute", "view"}} {
		s := newTeam(t, teamSpec())
		s.grant("alice", "/s/team", "group:staff", levels[0])
		s.grant("alice", "/s/team/sub", "user:bob", levels[1])
		s.OK(vfstest.Write(s.View("bob"), "/s/team/sub/g", "new"))
		s.refuses(func() error { return s.View("bob").Remove("/s/team/sub/g") })
	}
}

func TestShareAppliesAndDates(t *testing.T) {
	s := newTeam(t, teamSpec())
	s.add("alice", vfs.Share{Path: "/s/team", Who: "user:bob", Level: "view", Applies: policy.Self})
	s.add("alice", vfs.Share{Path: "/s/team", Who: "user:carol", Level: "view", Applies: policy.Subfolders})
	s.add("alice", vfs.Share{Path: "/s/team", Who: "user:dan", Level: "view", ValidFrom: inDays(1), ValidUntil: inDays(2)})
	s.Lists(s.View("bob"), "/s/team", "f")
	s.hides("bob", "/s/team/sub/g")
	s.opens("carol", "/s/team/sub/g")
	s.hides("carol", "/s/team/f")
	s.hides("dan", "/s")
	for at, want := range map[time.Time]bool{inDays(1).Add(-1): false, inDays(1): true, inDays(2).Add(-1): true, inDays(2): false} {
		if d, err := s.View("dan").CheckAt(at, policy.ReadFile, "/s/team/f", ""); err != nil || d.Allowed != want {
			t.Errorf("at %v: %v, %v", at, d, err)
		}
	}
}

func TestWhatCannotBeShared(t *testing.T) {
	s := newTeam(t, teamSpec(), "plain/f")
	s.collect("root", "best", "/s/team/f")
	for _, path := range []string{"/", "/s", "/plain/f", "/@collections", "/@collections/best/f"} {
		s.refusesShare("root", vfs.Share{Path: path, Who: "everyone", Level: "view"})
	}
	for _, path := range []string{"/s/team", "/s/missing"} {
		s.Is(syscall.ENOENT, vfstest.Err(s.View("bob").AddShare(vfs.Share{Path: path, Who: "everyone", Level: "view"})))
	}
	for _, spoil := range []func(*vfs.Share){
		func(s *vfs.Share) { s.Who = "user:stranger" },
		func(s *vfs.Share) { s.Who, s.External = "group:strangers", true },
		func(s *vfs.Share) { s.Who = "user:guest" },
		func(s *vfs.Share) { s.Who = "" },
		func(s *vfs.Share) { s.Level = "" },
		func(s *vfs.Share) { s.Level = "readFolder" },
		func(s *vfs.Share) { s.Applies = policy.Subfolders },
		func(s *vfs.Share) { s.Applies = "some" },
		func(s *vfs.Share) { s.Description = strings.Repeat("x", 1001) },
		func(s *vfs.Share) { s.Description = "\xff" },
		func(s *vfs.Share) { s.ValidFrom, s.ValidUntil = inDays(2), inDays(1) },
		func(s *vfs.Share) { s.ValidUntil = inDays(1e6) },
	} {
		share := vfs.Share{Path: "/s/team/f", Who: "everyone", Level: "view"}
		spoil(&share)
		s.wraps(fs.ErrInvalid, vfstest.Err(s.View("alice").AddShare(share)))
	}
	s.sees("root")
}

func TestShareForAnExternalUser(t *testing.T) {
	s := newTeam(t, teamSpec())
	s.add("alice", vfs.Share{Path: "/s/team", Who: "user:erin", Level: "view", External: true})
	erin, err := s.For(policy.Identity{Name: "erin"})
	s.OK(err)
	s.Reads(erin, "/s/team/f", "s/team/f")
}

func TestShareInvitesAndNeverBans(t *testing.T) {
	s := newTeam(t, teamSpec())
	bob := s.View("bob")
	bobs := s.grant("alice", "/s/team", "user:bob", "view,share")
	carols := s.grant("bob", "/s/team/sub", "user:carol", "view")
	s.opens("carol", "/s/team/sub/g")
	s.refusesShare("carol", vfs.Share{Path: "/s/team/sub", Who: "user:dan", Level: "view"})
	for _, share := range []vfs.Share{{Level: "view", Deny: true}, {Level: "view", Stop: true}, {Level: "contribute"}, {Level: "administer"}} {
		share.ID, share.Path, share.Who = carols, "/s/team/sub", "user:carol"
		s.refusesShare("bob", share)
		s.refuses(func() error { return vfstest.Err(bob.ChangeShare(share)) })
	}
	s.refuses(func() error { return bob.RemoveShare(bobs) })
	s.refuses(func() error { return bob.MoveShare(bobs, 0) })
	s.refuses(func() error { return s.View("alice").RemoveShare(carols) })
	s.wraps(fs.ErrNotExist, s.View("carol").RemoveShare(carols))
	s.sees("carol")
	s.OK(bob.MoveShare(carols, bobs))
	s.sees("bob", carols, bobs)
	s.OK(vfstest.Err(bob.ChangeShare(vfs.Share{ID: carols, Who: "user:dan", Level: "view"})))
	s.hides("carol", "/s")
	s.opens("dan", "/s/team/sub/g")
	s.OK(bob.RemoveShare(carols))
	s.hides("dan", "/s")
}

func TestAdministerBansChangesReordersAndRemoves(t *testing.T) {
	s := newTeam(t, teamSpec())
	dan := s.View("dan")
	dans := s.grant("root", "/s/team", "user:dan", "view,administer")
	bobs := s.grant("alice", "/s/team", "user:bob", "view")
	outside := s.grant("alice", "/s/other", "user:bob", "view")
	ban := s.ban("dan", "/s/team/sub", "group:staff", "view")
	s.Lists(s.View("bob"), "/s/team", "f")
	s.sees("dan", ban, dans, bobs)
	s.OK(dan.MoveShare(bobs, ban))
	s.opens("bob", "/s/team/sub/g")
	s.OK(vfstest.Err(dan.ChangeShare(vfs.Share{ID: bobs, Who: "user:bob", Level: "readFile", Stop: true})))
	s.sees("dan", bobs, ban, dans)
	s.grant("alice", "/s/team", "user:bob", "manage")
	s.refuses(func() error { return vfstest.Write(s.View("bob"), "/s/team/f", "x") })
	s.OK(dan.RemoveShare(bobs))
	s.OK(vfstest.Write(s.View("bob"), "/s/team/f", "x"))
	s.refusesShare("dan", vfs.Share{Path: "/s/team", Who: "user:dan", Level: "writeFile"})
	s.wraps(fs.ErrNotExist, dan.RemoveShare(outside))
}

func TestOnlyWhoAdministersABanGetsPastIt(t *testing.T) {
	for _, level := range []string{"view,share", "view,administer"} {
		s := newTeam(t, teamSpec())
		dan := s.View("dan")
		s.grant("root", "/s/team", "user:dan", "view,share")
		s.grant("root", "/s/team/sub", "user:dan", level)
		early := s.grant("dan", "/s/team/sub", "user:carol", "view")
		ban := s.ban("root", "/s/team", "user:bob", "view")
		late := s.grant("dan", "/s/team/sub", "user:bob", "view")
		s.refuses(func() error { return dan.MoveShare(late, ban) })
		s.OK(s.View("root").MoveShare(early, ban))
		s.refuses(func() error { return dan.MoveShare(late, early) })
		s.OK(vfstest.Err(dan.ChangeShare(vfs.Share{ID: early, Who: "user:bob", Level: "view"})))
		if level == "view,administer" { // a deny goes first, and may not stay there as a grant
			first := s.ban("dan", "/s/team/sub", "user:carol", "view")
			s.OK(vfstest.Err(dan.ChangeShare(vfs.Share{ID: first, Who: "user:bob", Level: "view"})))
		}
		s.hides("bob", "/s/team/sub/g")
	}
}

func TestOrderSurvivesManyMovesToOnePlace(t *testing.T) {
	s := newTeam(t, teamSpec())
	order := []int64{s.grant("alice", "/s/team", "user:bob", "view")}
	last := s.grant("alice", "/s/team", "user:bob", "view")
	for range 24 {
		id := s.grant("alice", "/s/team", "user:bob", "view")
		s.OK(s.View("alice").MoveShare(id, last))
		order = append(order, id)
	}
	s.sees("alice", append(order, last)...)
}

func TestNobodyGivesWhatTheyLackSomewhereOrSometime(t *testing.T) {
	matching := func(r policy.Rule) policy.Rule { r.Match = []string{"*.key"}; return r }
	later := denying("user:alice", "/s/team/sub", "readFile")
	later.ValidFrom = inDays(2)
	for name, tc := range map[string]struct {
		rule    policy.Rule
		allowed vfs.Share
	}{
		"a subfolder":           {denying("user:alice", "/s/team/sub/deep", "readFile"), vfs.Share{Level: "view", Applies: policy.Self}},
		"a file":                {denying("user:alice", "/s/team/f", "readFile"), vfs.Share{Level: "readFolder"}},
		"a glob":                {matching(denying("user:alice", "/s", "readFile")), vfs.Share{Level: "readFolder"}},
		"a later deny":          {later, vfs.Share{Level: "view", ValidUntil: inDays(2)}},
		"a deny for owners":     {denying("owner", "/s", "readFile"), vfs.Share{Level: "view", Applies: policy.Self}},
		"a stop":                {policy.Rule{Who: []string{"user:alice"}, Path: "/s/team/sub/deep", Stop: true}, vfs.Share{Level: "view", Applies: policy.Self}},
		"a deny of share":       {denying("everyone", "/s/team/sub/deep", "share"), vfs.Share{Level: "view", Applies: policy.Self}},
		"a glob without shares": {matching(denying("everyone", "/s", "share", "readFolder")), vfs.Share{Level: "readFolder"}},
	} {
		t.Run(name, func(t *testing.T) {
			s := newTeam(t, teamSpec(tc.rule))
			s.refusesShare("alice", vfs.Share{Path: "/s/team", Who: "user:bob", Level: "view"})
			tc.allowed.Path, tc.allowed.Who = "/s/team", "user:bob"
			s.add("alice", tc.allowed)
		})
	}
}

func TestNobodySharesPastABanOnThemselves(t *testing.T) {
	s := newTeam(t, teamSpec())
	s.ban("root", "/s/team/sub/g", "user:alice", "manage")
	s.Lists(s.View("alice"), "/s/team/sub")
	alice, mentions := explaining(t, s.View("alice"))
	s.refuses(func() error {
		return vfstest.Err(alice.AddShare(vfs.Share{Path: "/s/team", Who: "guest", Level: "view"}))
	})
	mentions("hidden entry")
	s.sees("alice")
}

func TestBorrowedRightsAreLentNoLonger(t *testing.T) {
	s := newTeam(t, teamSpec())
	own := vfs.Share{Path: "/s/team", Who: "user:bob", Level: "manage,administer", ValidUntil: inDays(2)}
	own.ID, own.ValidUntil = s.add("root", own), inDays(3)
	s.refusesShare("bob", own)
	s.refuses(func() error { return vfstest.Err(s.View("bob").ChangeShare(own)) })

	s.collect("alice", "best", "/s/other/x")
	s.add("alice", vfs.Share{Path: "/@collections/best", Who: "user:bob", Level: "manage", ValidUntil: inDays(2)})
	s.grant("alice", "/s/other/x", "user:bob", "share")
	for _, path := range []string{"/s/team", "/s/other/x", "/@collections/best"} {
		s.refusesShare("bob", vfs.Share{Path: path, Who: "user:carol", Level: "view"})
		s.add("bob", vfs.Share{Path: path, Who: "user:carol", Level: "view", ValidUntil: inDays(2)})
	}
}

func TestStoredRulesOverrideOnlyLaterRules(t *testing.T) {
	secrets := denying("everyone", "/s", "manage")
	secrets.Match = []string{"*.key"}
	s := newTeam(t, teamSpec(
		secrets, denying("user:bob", "/s/team/f", "view"), vfstest.Allow("/s/team", "writeFile"),
		policy.Rule{Stored: true}, denying("user:bob", "/s/team/sub", "view"),
	), "s/team/a.key")
	s.grant("alice", "/s/team", "user:bob", "view")
	s.ban("root", "/s/team", "user:alice", "writeFile")
	s.Lists(s.View("bob"), "/s/team", "sub")
	s.opens("bob", "/s/team/sub/g")
	s.OK(vfstest.Write(s.View("alice"), "/s/team/f", "x"))
	s.refuses(func() error { return vfstest.Write(s.View("bob"), "/s/team/sub/g", "x") }) // rules do not reach past mounts
}

func TestSharesAreDormantWhileSharingIsOff(t *testing.T) {
	s, off := newTeam(t, teamSpec()), teamSpec()
	s.grant("alice", "/s/team", "user:bob", "view")
	s.collect("alice", "best", "/s/other/x")
	s.grant("alice", "/@collections/best", "user:bob", "view")
	off.Storages["s"] = policy.Storage{Owners: "manage"}
	s.OK(s.Reload(off, nil))
	s.hides("bob", "/s", "/s/team/f", "/@collections/best/x")
	s.OK(s.Reload(teamSpec(), nil))
	s.opens("bob", "/s/team/f", "/@collections/best/x")
}

func TestSubViewKeepsSharesInside(t *testing.T) {
	s := newTeam(t, teamSpec())
	above := s.grant("alice", "/s/team", "user:bob", "view")
	sub := s.Sub("alice", "/s/team/sub")
	stored, err := sub.AddShare(vfs.Share{Path: "/../g", Who: "user:carol", Level: "view"})
	s.OK(err)
	if shares, err := sub.Shares("/", true); err != nil || len(shares) != 1 || shares[0] != stored || stored.Path != "/g" {
		t.Errorf("stored %v, and listed %v, %v", stored, shares, err)
	}
	s.opens("carol", "/s/team/sub/g")
	s.wraps(fs.ErrNotExist, sub.RemoveShare(above))
	s.refuses(func() error { return sub.CreateCollection("best") })
}
