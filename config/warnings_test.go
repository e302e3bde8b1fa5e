package config

import (
	"strings"
	"testing"
)

func TestWarnings(t *testing.T) {
	enterSite(t, "data/team/", "data/home/ann/", "data/link => team", "data/out => ../other", "data/notes", "data/[old]/", "other/", "data2/", "data/caf\u00e9 menu/")
	const (
		store = "storages.s.path = 'data'\n"
		rule  = "users.ann.mounts = ['/s']\n[[rules]]\nwho = ['everyone']\ndeny = ['readFile']\n"
	)
	for text, want := range map[string][]string{
		"storages.t.path = 'data2'\nusers.ann.mounts = ['/s', '/s/team', '/s/home/{user}']": nil,
		"storages.t = { path = 'gone', online = false }\nusers.ann.mounts = ['/t/a']":       nil,
		rule + "path = '/s/not/yet'": nil,
		rule + "path = '/'":          nil,

		"storages.t.path = 'gone'\nusers.ann.mounts = ['/t/a']":    {`:2: storages.t.path: the folder "gone" does not exist`},
		"storages.t.path = 'data/../data'":                         {`:2: storages.t.path: the storage "s" has the same folder`},
		"storages.a.path = 'data/team'":                            {`:2: storages.a.path: the folder lies inside the storage "s"`},
		"storages.t.path = 'data/out'":                             {`:2: storages.t.path: the path passes through a symbolic link in the storage "s"`},
		"storages.t.driver = 'memory'\ngroups.g.mounts = ['/t/a']": {`:3: groups.g.mounts: the folder "/t/a" does not exist at first`},
		"users.ann.read_only_mounts = ['/s/gone/deep']":            {`:2: users.ann.read_only_mounts: the folder "/s/gone/deep" does not exist`},
		"groups.g.mounts = ['/s/link']":                            {`:2: groups.g.mounts: "/s/link" is a symbolic link`},
		rule + "path = '/s/link/secret'":                           {`:6: rules[1].path: "/s/link" is a symbolic link`},
		rule + "path = '/s/team '":                                 {`:6: rules[1].path: "/s/team " does not exist, so the rule misses "/s/team"`},
		rule + "path = '/s/Cafe\u0301\u00a0menu/a'":                {`:6: rules[1].path: "/s/Cafe\u0301\u00a0menu" does not exist, so the rule misses "/s/caf\u00e9 menu"`},
		rule + "path = '/s'\nmatch = ['a b', '*.key ']":            {`:7: rules[1].match: the glob "*.key " has a space`},
		"storages.s.deny_names = [' *.php']":                       {`:2: storages.s.deny_names: the glob " *.php" has a space`},
		rule + "path = '/s'\nvalid_until = 2001-01-01":             {":3: rules[1]: the rule expired"},

		rule + "path = '/s/cafe\u0301 menu'":                         {`:6: rules[1].path: "/s/cafe\u0301 menu" does not exist, but "/s/caf\u00e9 menu" does, with its accents`},
		"users.ann.mounts = ['/s/cafe\u0301 menu']":                  {`:2: users.ann.mounts: "/s/cafe\u0301 menu" does not exist, but "/s/caf\u00e9 menu" does`},
		rule + "path = '/s'\nmatch = ['caf[\u00e9e]', '[ab]\u00e9']": {":7: rules[1].match: in the glob \"caf[\u00e9e]\", [ ] misses"},
		rule + `path = '/s/team\keys'`:                               {`:6: rules[1].path: "/s/team\\keys" does not exist, and a backslash`},

		rule + "path = '/s/[old]/later'":                     nil,
		rule + "path = '/s'\nmatch = ['/team/a', 's', 's/']": nil,
		rule + "path = '/s/notes'":                           nil,
		rule + "path = '/s/**/.env'":                         {`:6: rules[1].path: "/s/**/.env" does not exist, and a path is not a glob`},
		rule + "path = '/s/new/*.key'":                       {`:6: rules[1].path: "/s/new/*.key" does not exist, and a path is not a glob`},
		rule + "path = '/s/team'\nmatch = ['/s/team/keys']":  {`:7: rules[1].match: the glob "/s/team/keys" starts at the rule's path, so it means "/s/team/s/team/keys"`},
		rule + "path = '/'\nmatch = ['s/*.key']":             {`:7: rules[1].match: the glob "s/*.key" starts at the rule's path, so it means "/s/s/*.key"`},
		rule + "path = '/s/notes'\nmatch = ['notes']":        {`:6: rules[1].path: "/s/notes" is a file`},
		rule + "path = '/s/notes'\napplies = 'subfolders'":   {`:6: rules[1].path: "/s/notes" is a file`},

		"groups.all.mounts = ['/s/home/{user}', '/s/gone']\ngroups.g.groups = ['all']\nusers.ann.groups = ['g']\nusers.bob.groups = ['g', 'all']": {
			`:2: groups.all.mounts: the folder "/s/gone" does not`, `:2: groups.all.mounts: the folder "/s/home/bob" does not`,
		},
	} {
		got := load(t, "f.toml", store+text).Warnings()
		ok := len(got) == len(want)
		for i := 0; ok && i < len(got); i++ {
			ok = strings.HasPrefix(got[i].String(), "f.toml"+want[i])
		}
		if !ok {
			t.Errorf("%s\n got %v\nwant %q", text, got, want)
		}
	}
}
