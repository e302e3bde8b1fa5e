package engine_test

import (
	"testing"

	"github.com/fencefs/fencefs/policy"
)

func TestStrongerTableDecides(t *testing.T) {
	names := list("user for the storage", "group for the storage", "site for the storage",
		"user's default", "group's default", "site's default")
	holds := func(tables [6]policy.Table, path string) bool {
		at := func(i int) policy.Permissions {
			return policy.Permissions{Storage: map[string]policy.Table{"s": tables[i]}, Default: tables[i+3]}
		}
		spec := siteFor(policy.User{Mounts: list("/s", "/t"), Groups: list("g"), Permissions: at(0)})
		spec.Groups = map[string]policy.Group{"g": {Permissions: at(1)}}
		spec.Permissions = at(2)
		return rightsOn(aliceIn(t, spec), path).Has(policy.WriteFile)
	}
	on, off := policy.Table{Allow: policy.WriteFile}, policy.Table{Deny: policy.WriteFile}
	for strong := range names {
		for weak := strong + 1; weak < len(names); weak++ {
			var tables [6]policy.Table
			if tables[strong], tables[weak] = on, off; !holds(tables, "/s/f") {
				t.Errorf("%s withholds what %s grants", names[weak], names[strong])
			}
			if tables[strong], tables[weak] = off, on; holds(tables, "/s/f") {
				t.Errorf("%s grants what %s withholds", names[weak], names[strong])
			}
		}
	}
	if holds([6]policy.Table{on, on, on}, "/t/f") {
		t.Error("a table for one storage grants in another")
	}
}

func TestOneTable(t *testing.T) {
	for name, c := range map[string]struct {
		table policy.Table
		want  policy.Rights
	}{
		"built-in default":             {policy.Table{}, policy.ReadFile | policy.ReadFolder},
		"unnamed rights fall through":  {policy.Table{Allow: policy.AddFile, Deny: policy.ReadFile}, policy.AddFile | policy.ReadFolder},
		"a level names every right":    {policy.Table{Level: "none"}, 0},
		"keys adjust a level":          {policy.Table{Level: "view", Allow: policy.Share, Deny: policy.ReadFile}, view&^policy.ReadFile | policy.Share},
		"deny wins":                    {policy.Table{Level: "none", Allow: policy.Share, Deny: policy.Share}, 0},
		"manage is all but administer": {policy.Table{Level: "manage"}, manage},
		"a site's own level":           {policy.Table{Level: "Uploader"}, view | policy.AddFile},
	} {
		spec := siteFor(policy.User{Mounts: list("/s"), Permissions: policy.Permissions{Default: c.table}})
		spec.Levels = map[string][]string{"uploader": {"adder", "view"}, "adder": {"addFile"}}
		if got := rightsOn(aliceIn(t, spec), "/s/f"); got != c.want {
			t.Errorf("%s: holds %s, want %s", name, got, c.want)
		}
	}
}

func TestAnyGroupsGrantWins(t *testing.T) {
	for _, groups := range [][]string{{"strict", "lax"}, {"lax", "strict"}, {"inner"}} {
		spec := siteFor(policy.User{Mounts: list("/s"), Groups: groups})
		spec.Permissions = level("manage")
		spec.Groups = map[string]policy.Group{
			"strict": {Permissions: level("none")},
			"lax":    {Permissions: policy.Permissions{Default: policy.Table{Allow: policy.WriteFile}}},
			"inner":  {Groups: list("lax"), Permissions: level("none")},
		}
		if got := rightsOn(aliceIn(t, spec), "/s/f"); got != policy.WriteFile {
			t.Errorf("in %v: holds %s, want writeFile alone", groups, got)
		}
	}
}
