package config

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
)

// oneStorage takes line 1, and aRule lines 2 to 5.
const (
	oneStorage = `storages.m = { driver = "memory" }` + "\n"
	aRule      = oneStorage + "[[rules]]\nwho = [\"everyone\"]\npath = \"/m\"\nallow = [\"view\"]\n"
)

const everyKey = `
[storages.media]
driver = "local"
path = "data"
read_only = true
browsable = false
online = false
public = true
hard_links = true
deny_names = ["*.php"]
fold = "case"
sharing = true
owners = "manage"
metadata = true
versions = 10
versions_min_age = "12h"
[storages.tmp]
driver = "memory"
[permissions]
default = { READFILE = false, addFile = true }
storage.tmp.level = "manage"
[groups.staff]
[groups.editors]
groups = ["staff"]
mounts = ["/media/{user}"]
read_only_mounts = ["/media/brand"]
upload_folder = "/media/up"
permissions.storage.media = { level = "uploader", deleteFile = false }
[users.alice]
groups = ["editors"]
mounts = ["/tmp"]
read_only_mounts = ["/media"]
upload_folder = "/tmp/up"
permissions.default.level = "view"
admin = true
[levels]
uploader = ["addFile", "writeFolder"]
[[rules]]
description = "kept"
who = ["group:editors", "owner"]
path = "/media/a"
match = ["*.pdf"]
applies = "self"
allow = ["view"]
deny = ["deleteFile"]
go_on = false
valid_from = 2027-01-01T02:00:00+02:00
valid_until = 2027-07-01
[[rules]]
description = "shares"
stored = true
[[component_rules]]
description = "marks"
who = ["guest"]
component = "Media::"
instance = "1::"
level = "edit"
`

func mustParse(t testing.TB, text string) *Config {
	t.Helper()
	c, err := parse("f.toml", text, "/srv")
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestEveryKeyReachesTheSpec(t *testing.T) {
	want := policy.Spec{
		Storages: map[string]policy.Storage{"tmp": {}, "media": {
			ReadOnly: true, NotBrowsable: true, Offline: true, Public: true, HardLinks: true,
			DenyNames: []string{"*.php"}, Fold: policy.FoldCase, Sharing: true, Owners: "manage",
			Metadata: true, Versions: 10, VersionsMinAge: new(12 * time.Hour),
		}},
		Permissions: policy.Permissions{
			Default: policy.Table{Allow: policy.AddFile, Deny: policy.ReadFile},
			Storage: map[string]policy.Table{"tmp": {Level: "manage"}},
		},
		Groups: map[string]policy.Group{"staff": {}, "editors": {
			Groups: []string{"staff"}, Mounts: []string{"/media/{user}"}, ReadOnlyMounts: []string{"/media/brand"},
			UploadFolder: "/media/up",
			Permissions:  policy.Permissions{Storage: map[string]policy.Table{"media": {Level: "uploader", Deny: policy.DeleteFile}}},
		}},
		Users: map[string]policy.User{"alice": {
			Groups: []string{"editors"}, Mounts: []string{"/tmp"}, ReadOnlyMounts: []string{"/media"},
			UploadFolder: "/tmp/up", Permissions: policy.Permissions{Default: policy.Table{Level: "view"}}, Admin: true,
		}},
		Levels: map[string][]string{"uploader": {"addFile", "writeFolder"}},
		Rules: []policy.Rule{{
			Description: "kept", Who: []string{"group:editors", "owner"}, Path: "/media/a", Match: []string{"*.pdf"},
			Applies: policy.Self, Allow: []string{"view"}, Deny: []string{"deleteFile"}, Stop: true,
			ValidFrom: time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC), ValidUntil: time.Date(2027, 7, 1, 0, 0, 0, 0, time.UTC),
		}, {Description: "shares", Stored: true}},
		ComponentRules: []policy.ComponentRule{{
			Description: "marks", Who: []string{"guest"}, Component: "Media::", Instance: "1::", Level: "edit",
		}},
	}
	for form, text := range map[string]string{"plain": everyKey, "BOM and CRLF": "\ufeff" + strings.ReplaceAll(everyKey, "\n", "\r\n")} {
		got := mustParse(t, text).spec
		if source := got.Locate("rules", "0", "deny").String(); source != "f.toml:45" {
			t.Errorf("%s: deny is at %s", form, source)
		}
		if got.Locate = nil; !reflect.DeepEqual(got, want) {
			t.Errorf("%s:\n got %+v\nwant %+v", form, got, want)
		}
	}
}

func TestProblems(t *testing.T) {
	const component = oneStorage + "[[component_rules]]\nwho = [\"everyone\"]\n"
	for _, tc := range []struct{ text, want string }{
		{"", "f.toml: no storage is configured"},
		{"[storages]", "f.toml: no storage is configured"},
		{"[storage.m]", `f.toml:1: storage: unknown key "storage"; the nearest is "storages"`},
		{"[storages.m]", "f.toml:1: storages.m: a local storage needs its folder"},
		{"storages.m = 'data'", "f.toml:1: storages.m: expected a table, found a string"},
		{"[storages.m]\npath = ''", ":2: storages.m.path: the value is empty"},
		{"[storages.m]\npath = \"a\\u0000\"", ":2: storages.m.path: a path cannot contain a NUL"},
		{"[storages.m]\ndriver = 'memory'\npath = 'a'", ":3: storages.m.path: a memory storage has no folder"},
		{"[storages.m]\ndriver = 'memroy'", `:2: storages.m.driver: unknown driver "memroy"; the nearest is "memory"`},
		{"[storages.m]\ndriver = 'stfp'\nhost = 'h'", `:2: storages.m.driver: unknown driver "stfp"; the nearest is "sftp"`},
		{"[storages.m]\ndriver = ''\npath = 'a'", ":2: storages.m.driver: the value is empty"},
		{"[storages.m]\npath = 'a'\nreadonly = true", `:3: storages.m.readonly: unknown key "readonly"; the nearest is "read_only"`},
		{"[storages.m]\npath = 'a'\nread_only = 'yes'", ":3: storages.m.read_only: expected true or false, found a string"},
		{"[storages.m]\npath = 'a'\nfold = 'upper'", `:3: storages.m.fold: unknown value "upper"`},
		{"[storages.m]\npath = 'a'\nsharing = 'yes'", ":3: storages.m.sharing: expected true or false"},
		{"[storages.m]\npath = 'a'\nowners = 'mange'", `:3: storages.m.owners: unknown level "mange"; the nearest is "manage"`},
		{"[storages.m]\npath = 'a'\nowners = ''", ":3: storages.m.owners: the value is empty"},
		{oneStorage + "[catalog]\nfile = 'a'", `:3: catalog.file: unknown key "file"`},
		{oneStorage + "[catalog]\npath = ''", ":3: catalog.path: the value is empty"},
		{oneStorage + "[catalog]\npath = 'state/'", ":3: catalog.path: the path names a folder"},
		{oneStorage + "[groups.g]\nadmin = true", ":3: groups.g.admin: only a user can be"},
		{oneStorage + "[users.'a b']\nmounts = '/m'", `:3: users."a b".mounts: expected a list of strings`},
		{oneStorage + "[users.a]\nmounts = ['/m', 1]", "found a number as item 2"},
		{oneStorage + "[users.a]\n\nmounts = ['/n']", `:4: users.a.mounts: unknown storage "n"`},
		{oneStorage + "[[users]]", ":2: users: expected a table, found a list of tables"},
		{oneStorage + "[permissions]\nreadFile = true", `:3: permissions.readFile: unknown key`},
		{oneStorage + "[permissions.default]\nraedFile = true", `:3: permissions.default.raedFile: unknown right "raedFile"; the nearest is "readFile"`},
		{oneStorage + "[permissions.default]\nLevel = 'view'", `the nearest is "level"`},
		{oneStorage + "[permissions.default]\nlevel = ''", ":3: permissions.default.level: the value is empty"},
		{oneStorage + "[permissions.default]\nreadFile = 2", "expected true or false, found a number"},
		{oneStorage + "[permissions.default]\nreadFile = false\nreadfile = true", ":4: permissions.default.readfile: readFile is named twice"},
		{oneStorage + "permissions.default.addFile = true\npermissions.default = 1", ":3: invalid TOML"},
		{oneStorage + "permissions.default.addFile = true\npermissions.default = { readFile = false }", ":3: invalid TOML"},
		{oneStorage + "[rules]\npath = '/m'", ":2: rules: expected a list of tables, each headed [[rules]], found a table"},
		{oneStorage + "rules = [\n{ who = ['guest'], path = '/m', deny = ['view'] },\n{ who = ['x'], path = '/m', deny = ['view'] }]", ":4: rules[2].who:"},
		{oneStorage + "rules = ['x']", ":2: rules[1]: expected a table"},
		{aRule + "[[rules]]\npath = '/m'\ndeny = ['view']", ":6: rules[2].who: the rule is for nobody"},
		{aRule + "deny = ['readFile']\nDeny = []", `:7: rules[1].Deny: unknown key "Deny"; the nearest is "deny"`},
		{oneStorage + "[[rules]]\nstored = true\ngo_on = true", ":4: rules[1].go_on: stored = true only marks"},
		{oneStorage + "[[rules]]\nstored = true\n[[rules]]\nstored = true", ":4: rules[2]: stored rules are already read at rule 1"},
		{aRule + "match = []", ":6: rules[1].match: match selects nothing"},
		{aRule + "match = ['']", ":6: rules[1].match: invalid glob"},
		{aRule + "applies = ''", ":6: rules[1].applies: the value is empty"},
		{aRule + "valid_until = ''", ":6: rules[1].valid_until: expected a date without quotes"},
		{aRule + "valid_until = '2027-07-01'", "expected a date without quotes"},
		{aRule + "valid_until = 2027-02-30", ":6: invalid TOML"},
		{aRule + "valid_until = 12:00:00", ":6: rules[1].valid_until: expected a date"},
		{aRule + "valid_until = 0001-01-01", ":6: rules[1].valid_until: the first instant"},
		{strings.Replace(component, "everyone", "owner", 1) + "level = 'read'\ncomponent = 'A'", ":3: component_rules[1].who: a component has no owner"},
		{strings.Replace(aRule, "everyone", "user:alcie", 1) + "[users.alice]\n[users.bob]", `:3: rules[1].who: unknown user "alcie"; the nearest is "alice"`},
		{strings.Replace(aRule, "everyone", "group:staf", 1) + "[groups.staff]\n[groups.all]", `:3: rules[1].who: unknown group "staf"; the nearest is "staff"`},
		{strings.Replace(aRule, `"/m"`, `"/mm/a"`, 1), `:4: rules[1].path: unknown storage "mm" in "/mm/a"; the nearest is "m"`},
		{strings.Replace(aRule, `["view"]`, "[]", 1), ":2: rules[1]: the rule grants and withholds nothing"},
		{aRule + "deny = ['deletFile']", `:6: rules[1].deny: unknown right or level "deletFile"; the nearest is "deleteFile"`},
		{oneStorage + "[permissions.default]\nlevel = 'veiw'", `:3: permissions.default.level: unknown level "veiw"; the nearest is "view"`},
		{oneStorage + "[permissions.storage.n]", `:2: permissions.storage.n: unknown storage "n"; the nearest is "m"`},
		{oneStorage + "[groups.staff]\n[users.a]\ngroups = ['Staff']", `:4: users.a.groups: unknown group "Staff"; the nearest is "staff"`},
		{oneStorage + "[groups]\na.groups = ['b']\nb.groups = ['a']", ":3: groups.a.groups: groups include each other in a cycle (a -> b -> a)"},
		{oneStorage + "[levels]\na = ['b']\nb = ['a']", ":4: levels.b: levels include each other in a cycle (a -> b -> a)"},
		{component + "level = 'read'", ":2: component_rules[1]: the rule has no component"},
		{component + "component = 'A::'", ":2: component_rules[1]: the rule has no level"},
		{component + "level = 'read'\ncomponent = ''", ":5: component_rules[1].component: the value is empty"},
		{component + "level = 'read'\ncomponent = 'A'\ninstance = ''", ":6: component_rules[1].instance: the value is empty"},
		{component + "level = 'read'\ncomponent = '('", ":5: component_rules[1].component: invalid pattern"},
		{oneStorage + "[scratch]\nnames = ['[']", ":3: scratch.names:"},
		{oneStorage + "[scratch]\nextra_names = ['a/b']", ":3: scratch.extra_names:"},
		{oneStorage + "[scratch]\nnames = []\nextra_names = ['*.x']", ":4: scratch.extra_names: names = [] turns"},
		{oneStorage + "# caf\xe9", ":2: the text is not UTF-8"},
		{oneStorage + "a = " + strings.Repeat("[", 1<<20), ":2: keys or lists are nested more than 32 deep"},
		{oneStorage + `"\u001b[2J" = 1`, `:2: "\x1b[2J": unknown key "\x1b[2J"`},
	} {
		c, err := parse("f.toml", tc.text, "/srv")
		problems, _ := errors.AsType[policy.Problems](err)
		if c != nil || len(problems) != 1 || !strings.Contains(problems[0].String(), tc.want) {
			t.Errorf("%.200q:\n got %v\nwant %s", tc.text, err, tc.want)
		}
	}
}

func TestProblemsComeTogetherInOrderAndAreCapped(t *testing.T) {
	text := oneStorage
	for i := range 2 * maxProblems {
		text += fmt.Sprintf("k%d = 1\n", i)
	}
	_, err := parse("f.toml", text, "/srv")
	problems, _ := errors.AsType[policy.Problems](err)
	if len(problems) != maxProblems || !slices.IsSortedFunc(problems, func(a, b policy.Problem) int { return a.Line - b.Line }) {
		t.Error(err)
	}
}

func TestScratchNames(t *testing.T) {
	for text, want := range map[string][]string{
		"":                                       nil,
		"extra_names = []":                       nil,
		"names = []":                             {},
		"names = ['*.a']":                        {"*.a"},
		"names = ['*.a']\nextra_names = ['*.b']": {"*.a", "*.b"},
		"extra_names = ['*.b']":                  append(vfs.DefaultScratchNames(), "*.b"),
	} {
		if got := mustParse(t, oneStorage+"[scratch]\n"+text).ScratchNames(); !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %#v, want %#v", text, got, want)
		}
	}
}

// FuzzParse requires that no text crashes the loader, and that every refusal names the file.
func FuzzParse(f *testing.F) {
	f.Add(everyKey)
	f.Add(aRule + "[scratch]\nnames = ['*.a']")
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := parse("f.toml", text, "/srv"); err != nil && !strings.HasPrefix(err.Error(), "f.toml:") {
			t.Error(err)
		}
	})
}

func TestGroupsAreSorted(t *testing.T) {
	if got := mustParse(t, everyKey).Groups(); !slices.Equal(got, []string{"editors", "staff"}) {
		t.Errorf("got %q", got)
	}
}
