package vfs_test

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/catalog"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

// team is a site with a catalog, for the tests of shares, owners and collections.
type team struct {
	*vfstest.Site
	t *testing.T
}

// teamSpec lets alice manage /s and /t. bob, carol and dan have no mount.
func teamSpec(rules ...policy.Rule) policy.Spec {
	return policy.Spec{
		Storages:    map[string]policy.Storage{"s": {Sharing: true, Owners: "manage"}, "t": {Sharing: true, Owners: "manage"}, "plain": {}},
		Permissions: policy.Permissions{Default: policy.Table{Level: "manage"}},
		Groups:      map[string]policy.Group{"staff": {}},
		Users: map[string]policy.User{
			"alice": {Mounts: []string{"/s", "/t", "/plain"}}, "bob": {Groups: []string{"staff"}}, "carol": {}, "dan": {}, "root": {Admin: true},
		},
		Rules: rules,
	}
}

func newTeam(t *testing.T, spec policy.Spec, more ...string) team {
	t.Helper()
	unrecorded := policy.Spec{Storages: maps.Clone(spec.Storages)}
	for name := range unrecorded.Storages {
		unrecorded.Storages[name] = policy.Storage{}
	}
	s := team{vfstest.NewSite(t, localDisk, unrecorded, append(more, "s/team/f", "s/team/sub/g", "s/team-b/h", "s/other/x", "t/far/")...), t}
	records, err := catalog.Open(filepath.Join(t.TempDir(), "fencefs.db"))
	s.OK(err)
	s.OK(s.Reload(spec, nil, vfs.WithCatalog(records)))
	return s
}

func denying(who, path string, rights ...string) policy.Rule {
	return policy.Rule{Who: []string{who}, Path: path, Deny: rights}
}

func inDays(days int) time.Time { return time.Now().Truncate(time.Hour).AddDate(0, 0, days) }

func (s team) add(user string, share vfs.Share) int64 {
	s.t.Helper()
	stored, err := s.View(user).AddShare(share)
	s.OK(err)
	return stored.ID
}

func (s team) grant(user, path, who, level string) int64 {
	s.t.Helper()
	return s.add(user, vfs.Share{Path: path, Who: who, Level: level})
}

func (s team) ban(user, path, who, level string) int64 {
	s.t.Helper()
	return s.add(user, vfs.Share{Path: path, Who: who, Level: level, Deny: true})
}

func (s team) collect(user, name string, files ...string) {
	s.t.Helper()
	s.OK(s.View(user).CreateCollection(name))
	for _, file := range files {
		s.OK(vfstest.Err(s.View(user).AddToCollection(name, file)))
	}
}

// records describes all shares and collections, and the owner of /s/team.
func (s team) records() string {
	s.t.Helper()
	root := s.View("root")
	shares, err := root.Shares("/", true)
	s.OK(err)
	collections, err := root.Collections()
	s.OK(err)
	for _, c := range collections {
		more, err := root.Shares("/@collections/"+c.Name, false)
		s.OK(err)
		shares = append(shares, more...)
	}
	owner, _ := root.Owner("/s/team")
	return fmt.Sprint(shares, collections, owner)
}

// refuses requires EACCES, and that neither storages nor records change.
func (s team) refuses(act func() error) {
	s.t.Helper()
	before := s.records()
	if s.Fails(syscall.EACCES, act); s.records() != before {
		s.t.Fatalf("a refusal changed the records from\n%s to\n%s", before, s.records())
	}
}

func (s team) refusesShare(user string, share vfs.Share) {
	s.t.Helper()
	s.refuses(func() error { return vfstest.Err(s.View(user).AddShare(share)) })
}

func (s team) wraps(want, err error) {
	s.t.Helper()
	if !errors.Is(err, want) {
		s.t.Fatalf("got the error %v, want %v", err, want)
	}
}

func (s team) opens(user string, names ...string) {
	s.t.Helper()
	for _, name := range names {
		s.OK(vfstest.Err(s.View(user).Open(name)))
	}
}

func (s team) hides(user string, names ...string) {
	s.t.Helper()
	for _, name := range names {
		s.Is(syscall.ENOENT, vfstest.Err(s.View(user).Stat(name)))
		s.wraps(fs.ErrNotExist, vfstest.Err(s.View(user).Open(name)))
	}
}

func (s team) owns(user string, names ...string) {
	s.t.Helper()
	for _, name := range names {
		if owner, err := s.View("root").Owner(name); err != nil || owner != user {
			s.t.Fatalf("%s belongs to %q, %v; want %q", name, owner, err, user)
		}
	}
}

// sees requires that a user is shown exactly these shares, in this order.
func (s team) sees(user string, want ...int64) {
	s.t.Helper()
	shares, err := s.View(user).Shares("/", true)
	s.OK(err)
	var got []int64
	for _, share := range shares {
		got = append(got, share.ID)
	}
	if !slices.Equal(got, want) {
		s.t.Fatalf("%s sees the shares %v, want %v", user, got, want)
	}
}
