package examples

import (
	"fmt"
	"io"
	"io/fs"
	"strings"
	"testing"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
)

const (
	marketing = "/library/marketing"
	campaigns = marketing + "/campaigns"
	spring    = campaigns + "/spring"
	slogan    = campaigns + "/slogan.txt"
	finance   = "/library/finance"
	budget    = finance + "/budget.txt"
)

func TestImageKitLevelsRiseAndNeverFall(t *testing.T) {
	const carrying = policy.CopyFile | policy.MoveFile
	s := openSite(t, "imagekit", "")
	root := s.view(t, "root")
	must(t, root.Mkdir(spring+"/lower", 0o755))
	must(t, root.SetOwner(spring, "alice"))
	s.share(t, "root", marketing, "group:marketing", "view")
	s.share(t, "root", campaigns, "group:agency", "contribute")
	s.share(t, "root", spring+"/lower", "user:alice", "view")
	s.share(t, "root", finance, "user:bob", "manage")
	answers(t, false, errorOf(root.AddShare(vfs.Share{Path: "/library", Who: "user:bob", Level: "view"})))
	s.prove(t,
		row{who: "alice", in: finance, may: nothing},
		row{who: "alice", in: marketing, may: view},
		row{who: "alice", in: campaigns, may: contribute},
		row{who: "alice", in: spring, may: manage},
		row{who: "alice", in: spring + "/lower", may: manage},
		row{who: "bob", in: spring, may: view},
		row{who: "bob", in: finance, may: manage},
		row{who: "dan agency", in: marketing, may: nothing},
		row{who: "dan agency", in: spring, may: contribute},
		row{who: "root", in: finance, may: everything},

		row{who: "alice", in: spring, to: campaigns, of: carrying, may: carrying},
		row{who: "alice", in: spring, to: marketing, of: carrying, may: nothing},
		row{who: "alice", in: campaigns, to: spring, of: carrying, may: policy.CopyFile},
	)
}

// ladderRow is an action, and the lowest level that permits it.
type ladderRow struct {
	action, from string
	act          func(*vfs.FS) error
}

// climb tries each row as carol, at each level on path.
func climb(t *testing.T, path string, prepare func(*testing.T, site), rows []ladderRow) {
	for _, r := range rows {
		t.Run(r.action, func(t *testing.T) {
			s := openSite(t, "imagekit", "")
			prepare(t, s)
			for _, level := range []string{"", "view", "contribute", "manage"} {
				if level != "" {
					s.share(t, "root", path, "user:carol", level)
				}
				before := s.snapshot(t)
				if answers(t, level == r.from, r.act(s.view(t, "carol"))); level == r.from {
					return
				}
				s.expect(t, "a refusal at "+level, before)
			}
		})
	}
}

func finding(folder, name string) func(*vfs.FS) error {
	return func(v *vfs.FS) error {
		for _, err := range v.Find(folder, vfs.Query{Name: name}) {
			return err
		}
		return fs.ErrNotExist
	}
}

func inviting(path string) func(*vfs.FS) error {
	return func(v *vfs.FS) error {
		return errorOf(v.AddShare(vfs.Share{Path: path, Who: "user:bob", Level: "view"}))
	}
}

func TestImageKitAssetTable(t *testing.T) {
	prepare := func(t *testing.T, s site) { must(t, s.view(t, "carol").CreateCollection("own")) }
	climb(t, marketing, prepare, []ladderRow{
		{"list", "view", func(v *vfs.FS) error { return errorOf(afero.ReadDir(v, campaigns)) }},
		{"search", "view", finding("/", "slogan*")},
		{"details", "view", func(v *vfs.FS) error { return errorOf(v.Stat(slogan)) }},
		{"download a file", "view", func(v *vfs.FS) error { return errorOf(afero.ReadFile(v, slogan)) }},
		{"download a folder", "view", func(v *vfs.FS) error { return v.Zip(campaigns, io.Discard) }},
		{"create a folder", "contribute", func(v *vfs.FS) error { return v.Mkdir(campaigns+"/new", 0o755) }},
		{"upload", "contribute", func(v *vfs.FS) error { return errorOf(v.Upload(campaigns, "new", strings.NewReader("x"), vfs.Cancel)) }},
		{"rename a file", "contribute", func(v *vfs.FS) error { return v.Rename(slogan, campaigns+"/new") }},
		{"edit", "contribute", func(v *vfs.FS) error { return afero.WriteFile(v, slogan, []byte("x"), 0o644) }},
		{"copy a file", "contribute", func(v *vfs.FS) error { return v.Copy(slogan, spring+"/new") }},
		{"copy a folder", "contribute", func(v *vfs.FS) error { return v.Copy(spring, marketing+"/new") }},
		{"add to a collection", "contribute", func(v *vfs.FS) error { return errorOf(v.AddToCollection("own", slogan)) }},
		{"move a file", "manage", func(v *vfs.FS) error { return v.Rename(slogan, spring+"/new") }},
		{"move a folder", "manage", func(v *vfs.FS) error { return v.Rename(spring, marketing+"/new") }},
		{"delete a file", "manage", func(v *vfs.FS) error { return v.Remove(slogan) }},
		{"delete a folder", "manage", func(v *vfs.FS) error { return v.RemoveAll(spring) }},
		{"share a file", "manage", inviting(slogan)},
		{"share a folder", "manage", inviting(campaigns)},
	})
}

func TestImageKitCollectionTable(t *testing.T) {
	const best = "/@collections/best"
	prepare := func(t *testing.T, s site) {
		must(t, s.view(t, "root").CreateCollection("best"))
		must(t, errorOf(s.view(t, "root").AddToCollection("best", budget)))
		s.share(t, "root", slogan, "user:carol", "contribute")
	}
	climb(t, best, prepare, []ladderRow{
		{"create", "", func(v *vfs.FS) error { return v.CreateCollection("own") }},
		{"list", "view", func(v *vfs.FS) error { return errorOf(afero.ReadDir(v, best)) }},
		{"search", "view", finding(best, "budget*")},
		{"download an asset", "view", func(v *vfs.FS) error { return errorOf(afero.ReadFile(v, best+"/budget.txt")) }},
		{"download it", "view", func(v *vfs.FS) error { return v.Zip(best, io.Discard) }},
		{"add an asset", "contribute", func(v *vfs.FS) error { return errorOf(v.AddToCollection("best", slogan)) }},
		{"rename", "contribute", func(v *vfs.FS) error { return v.RenameCollection("best", "new") }},
		{"remove an asset", "manage", func(v *vfs.FS) error { return v.RemoveFromCollection("best", "budget.txt") }},
		{"delete", "manage", func(v *vfs.FS) error { return v.DeleteCollection("best") }},
		{"share", "manage", inviting(best)},
		{"edit an asset", "never", func(v *vfs.FS) error { return afero.WriteFile(v, budget, []byte("x"), 0o644) }},
		{"share an asset", "never", inviting(budget)},
	})
}

func TestImageKitCreatorKeepsManage(t *testing.T) {
	s := openSite(t, "imagekit", "")
	id := s.share(t, "root", campaigns, "user:carol", "contribute")
	must(t, s.view(t, "carol").Mkdir(campaigns+"/summer", 0o755))
	must(t, s.view(t, "root").RemoveShare(id))
	s.prove(t,
		row{who: "carol", in: campaigns, may: nothing},
		row{who: "carol", in: campaigns + "/summer", may: manage},
		row{who: "carol", in: campaigns + "/summer/by-others", may: manage})
}

func TestImageKitSharedFile(t *testing.T) {
	s := openSite(t, "imagekit", "")
	s.share(t, "root", budget, "user:carol", "view")
	s.prove(t, row{who: "carol", in: finance, may: nothing})
	carol := s.view(t, "carol")
	if listed, err := afero.Glob(carol, "/*/*/*"); err != nil || fmt.Sprint(listed) != "["+budget+"]" {
		t.Errorf("listed %v, %v", listed, err)
	}
	must(t, errorOf(afero.ReadFile(carol, budget)))
}
