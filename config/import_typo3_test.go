package config

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/fencefs/fencefs/policy"
)

// cells is a row, less what it has in common with all of its table. A cell that is noColumn is left out.
type cells map[string]string

const noColumn = "(none)"

// typo3Site is an export. Rows have the uids 1, 2 and so on, and stand in lines 2, 3 and so on.
type typo3Site struct {
	users, groups, mounts, storages []cells
	before                          string
	includes                        map[string]string
}

func flexForm(basePath, pathType, caseSensitive string) string {
	const field = `<field index="%s"><value index="vDEF">%s</value></field>`
	return fmt.Sprintf(`<T3FlexForms><data><sheet index="sDEF"><language index="lDEF">`+field+field+field+`</language></sheet></data></T3FlexForms>`,
		"basePath", basePath, "pathType", pathType, "caseSensitive", caseSensitive)
}

func (s *typo3Site) convert(t *testing.T) (*Imported, error) {
	t.Helper()
	dir := t.TempDir()
	write := func(name, text string) string {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return filepath.Join(dir, name)
	}
	table := func(name string, all []cells, blank string, common cells) string {
		var lines []string
		for i, own := range all {
			row := cells{"uid": strconv.Itoa(i + 1), "deleted": "0"}
			for column := range strings.FieldsSeq(blank) {
				row[column] = ""
			}
			maps.Copy(row, common)
			maps.Copy(row, own)
			maps.DeleteFunc(row, func(_, cell string) bool { return cell == noColumn })
			line, err := json.Marshal(row)
			if err != nil {
				t.Fatal(err)
			}
			lines = append(lines, string(line))
		}
		return write(name+".json", "[\n"+strings.Join(lines, ",\n")+"\n]")
	}
	const holder = " file_mountpoints file_permissions TSconfig tsconfig_includes"
	export := TYPO3Export{
		Users:      table("be_users", s.users, "admin disable starttime endtime usergroup"+holder, cells{"options": "3", "password": "$argon2i$hush"}),
		Groups:     table("be_groups", s.groups, "hidden subgroup"+holder, nil),
		FileMounts: table("sys_filemounts", s.mounts, "pid hidden read_only", nil),
		Storages: table("sys_file_storage", s.storages, "", cells{
			"driver": "Local", "is_online": "1", "is_browsable": "1", "is_writable": "1", "configuration": flexForm("files/", "relative", "1"),
		}),
		SiteRoot: "/site/public",
		Includes: map[string]string{},
	}
	if s.before != "" {
		export.SiteTSconfig = []string{write("site.tsconfig", s.before)}
	}
	for name, text := range s.includes {
		export.Includes[name] = write(filepath.Base(name), text)
	}
	result, err := ImportTYPO3(export)
	if said := fmt.Sprint(result, err); strings.Contains(said, "hush") {
		t.Errorf("a secret is repeated: %s", said)
	}
	return result, err
}

func (s *typo3Site) load(t *testing.T) (*Config, *Imported) {
	t.Helper()
	result, err := s.convert(t)
	if err != nil {
		t.Fatal(err)
	}
	cfg, err := parse("fencefs.toml", result.TOML, ".")
	if err != nil {
		t.Fatal(err)
	}
	return cfg, result
}

// plainTYPO3 lets ann read and delete files in /s/team, through her group.
func plainTYPO3() *typo3Site {
	return &typo3Site{
		users:    []cells{{"username": "ann", "usergroup": "1"}},
		groups:   []cells{{"title": "editors", "file_mountpoints": "1", "file_permissions": "readFile,readFolder,deleteFile,writeFolder,unzipFile"}},
		mounts:   []cells{{"identifier": "1:/team/"}},
		storages: []cells{{"name": "s"}},
	}
}

const noDelete = "permissions.file.default.deleteFile = 0\n"

// In holds and lacks, each is "USER RIGHT PATH", with a time in seconds if it is not now.
var typo3Cases = map[string]struct {
	change       func(s *typo3Site)
	holds, lacks []string
	says         string // in the TOML, which repeats the notes
}{
	"plain": {
		func(*typo3Site) {},
		[]string{"ann deleteFile /s/team/f", "ann readFile /s/team/php", "ann readFile /s/team/f.pl.txt", "ann readFile /s/team/f.php2"},
		[]string{
			"ann writeFile /s/team/f", "ann readFile /s/teams/f", "ann readMetadata /s/team/f", "ann readFile /s/team/f.PHP", "ann readFile /s/team/.php8.txt",
			"ann readFile /s/team/f.pl", "ann readFile /s/team/.htaccess", "ann readFile /s/team/a\nb", "ann readFile /s/team/\x7f", "ann readFile /s/team/é\x01",
		},
		`path = "/site/public/files"`,
	},
	"no flags": {func(s *typo3Site) { s.groups[0]["file_permissions"] = "" }, nil, []string{"ann readFile /s/team/f"}, `level = "none"`},
	"public": {
		func(s *typo3Site) { s.storages[0]["is_public"] = "1" },
		[]string{"ann readFile /s/team/f"}, []string{"ann readFile /s/f", "guest readFile /s/team/f"}, `sys_file_storage.json:2: sys_file_storage 1 "s": is_public is not carried over`,
	},
	"offline": {func(s *typo3Site) { s.storages[0]["is_online"] = "0" }, nil, []string{"ann readFile /s/team/f"}, "an offline storage gives no access"},
	"lower case": {
		func(s *typo3Site) {
			s.storages[0]["configuration"], s.mounts[0]["identifier"] = flexForm("/srv/f/", "absolute", "0"), "1:/Team/"
		},
		[]string{"ann readFile /s/team/f"}, []string{"ann readFile /s/Team/f"}, `path = "/srv/f"`,
	},
	"another driver": {
		func(s *typo3Site) {
			s.storages = append(s.storages, cells{"name": "cloud", "driver": "AmazonS3", "configuration": "<key>hush"})
			s.mounts[0]["identifier"] = "2:/team/"
		},
		nil, []string{"ann readFile /s/team/f", "ann readFile /cloud/team/f"}, `sys_file_storage.json:3: sys_file_storage 2 "cloud": left out`,
	},
	"TYPO3 11": {
		func(s *typo3Site) { s.mounts[0] = cells{"base": "1", "path": "/team/"} },
		[]string{"ann deleteFile /s/team/f"}, []string{"ann readFile /s/f"}, `mounts = ["/s/team"]`,
	},
	"TYPO3 11 replaces a mount by the browser's": {
		func(s *typo3Site) {
			s.mounts[0], s.users[0]["TSconfig"] = cells{"base": "1", "path": "/team/"}, browserMounts+" = 1:/team/"
		},
		[]string{"ann readFile /s/team/f"}, []string{"ann deleteFile /s/team/f"}, "keeps the last of the two",
	},
	"browser mount in the default storage": {
		func(s *typo3Site) {
			s.storages[0]["is_default"], s.users[0]["TSconfig"] = "1", browserMounts+" = logos, 1:/team/"
		},
		[]string{"ann readFile /s/logos/f", "ann deleteFile /s/team/f"}, []string{"ann deleteFile /s/logos/f"}, `read_only_mounts = ["/s/logos"]`,
	},
	"{user}":        {func(s *typo3Site) { s.mounts[0]["identifier"] = "1:/{user}/" }, nil, []string{"ann readFile /s/ann/f"}, "would read {user}"},
	"dots":          {func(s *typo3Site) { s.mounts[0]["identifier"] = "1:/team/../" }, nil, []string{"ann readFile /s/f"}, `sys_filemounts.json:2: sys_filemounts 1: the folder "1:/team/../" is left out`},
	"no colon":      {func(s *typo3Site) { s.mounts[0]["identifier"] = "1" }, nil, []string{"ann readFile /s/f"}, "does not have the form"},
	"mount's pid":   {func(s *typo3Site) { s.mounts[0]["pid"] = "4" }, nil, []string{"ann readFile /s/team/f"}, "pid is not 0"},
	"no such mount": {func(s *typo3Site) { s.users[0]["file_mountpoints"] = "9" }, []string{"ann readFile /s/team/f"}, nil, "the mount 9 is left out"},
	"user's pid":    {func(s *typo3Site) { s.users[0]["pid"] = "4" }, nil, []string{"ann readFile /s/team/f"}, "pid is not 0"},
	"no username":   {func(s *typo3Site) { s.users[0]["username"] = "" }, nil, []string{"user-1 readFile /s/team/f"}, "without a username"},
	"ended":         {func(s *typo3Site) { s.users[0]["endtime"] = "1000" }, nil, []string{"ann readFile /s/team/f 999"}, "endtime has passed"},
	"dated": {
		func(s *typo3Site) { s.users[0]["starttime"], s.users[0]["endtime"] = "90000000000", "90000000010" },
		[]string{"ann readFile /s/team/f 90000000000", "ann readFile /s/team/f 90000000009"},
		[]string{"ann readFile /s/team/f 89999999999", "ann readFile /s/team/f 90000000010"}, "the account's endtime",
	},
	"dated administrator": {
		func(s *typo3Site) { s.users[0]["admin"], s.users[0]["endtime"] = "1", "90000000000" },
		[]string{"ann writeFile /s/f"}, []string{"ann readFile /s/f 90000000000"}, "admin = true would pass starttime and endtime",
	},
	"administrator's TSconfig": {
		func(s *typo3Site) { s.users[0]["admin"], s.users[0]["TSconfig"] = "1", "[x]\n"+noDelete },
		[]string{"ann deleteFile /s/f"}, []string{"ann readFile /s/f.php"}, "skipped, since TSconfig takes no right",
	},
	"names": {
		func(s *typo3Site) {
			s.storages[0]["name"] = "@s"
			s.groups = append(s.groups, cells{"title": "editors"})
			s.users = []cells{
				{"username": "guest", "usergroup": "1"}, {"username": "guest-1", "usergroup": "2"}, {"username": `a\b"]` + "\n#", "usergroup": "1"},
				{"username": "twin", "usergroup": "1"}, {"username": "twin"}, {"username": "..", "usergroup": "1"}, {"username": strings.Repeat("€", 99)},
			}
		},
		[]string{"guest-1-2 readFile /s-1/team/f", `a-b"]-#-3 readFile /s-1/team/f`, "twin-4 readFile /s-1/team/f", "user-6 readFile /s-1/team/f"},
		[]string{"guest readFile /s-1/team/f", "guest-1 readFile /s-1/team/f", "twin readFile /s-1/team/f", "twin-5 readFile /s-1/team/f"},
		`be_users.json:2: be_users 1 "guest": the user is called "guest-1-2" here`,
	},
	"includes follow the record's own TSconfig": {
		func(s *typo3Site) {
			s.groups[0]["TSconfig"], s.groups[0]["tsconfig_includes"] = "permissions.file.default.deleteFile = 1", "EXT:a/one.ts"
			s.includes = map[string]string{"EXT:a/one.ts": "@import 'EXT:a/two.ts'", "EXT:a/two.ts": noDelete + "permissions.file.default.writeFile = yes"}
		},
		[]string{"ann writeFile /s/team/f"}, []string{"ann deleteFile /s/team/f"}, `two.ts:2: writeFile = "yes" grants the right`,
	},
	"false": {
		func(s *typo3Site) { s.groups[0]["TSconfig"] = "\npermissions.file.default.deleteFile = false" },
		[]string{"ann deleteFile /s/team/f"}, nil, `be_groups.json:2: be_groups 1 "editors", TSconfig line 2: deleteFile = "false" grants the right`,
	},
	"letter case of a right": {
		func(s *typo3Site) { s.users[0]["TSconfig"] = "permissions.file.default.writefile = 1" },
		nil, []string{"ann writeFile /s/team/f"}, `TYPO3 ignores "writefile" because of its letter case`,
	},
	"letter case of a key": {
		func(s *typo3Site) { s.users[0]["TSconfig"] = "permissions.File.default.writeFile = 1" },
		nil, []string{"ann writeFile /s/team/f"}, `TYPO3 ignores "File"`,
	},
	"letter case in a record": {
		func(s *typo3Site) { s.users[0]["file_permissions"] = "WriteFile" },
		nil, []string{"ann writeFile /s/team/f"}, `file_permissions: TYPO3 ignores "WriteFile"`,
	},
	"a storage by another number": {
		func(s *typo3Site) { s.users[0]["TSconfig"] = "permissions.file.storage.01.writeFile = 1" },
		nil, []string{"ann writeFile /s/team/f"}, "TYPO3 ignores permissions.file.storage.01",
	},
	"processing folder": {
		func(s *typo3Site) { s.mounts[0]["identifier"], s.users[0]["file_permissions"] = "1:/", "deleteFolder" },
		[]string{"ann deleteFolder /s/team", "ann deleteFolder /s/_processed_/a"}, []string{"ann deleteFolder /s/_processed_"}, "its processing folder",
	},
	"upload folder": {
		func(s *typo3Site) { s.groups[0]["TSconfig"] = "options.defaultUploadFolder = 1:team/in/" },
		nil, nil, "upload_folder = \"/s/team/in\"\n\n[groups.editors.permissions",
	},
	"groups that complement each other stay groups": {
		func(s *typo3Site) {
			s.groups, s.users[0]["usergroup"] = append(s.groups, cells{"title": "adders", "file_permissions": "addFile"}), "1,2"
		},
		[]string{"ann addFile /s/team/f"}, nil, "[groups.adders.permissions.default]\naddFile = true\n\n# be_users 1 \"ann\"\n[users.ann]\n",
	},
}

func TestTYPO3Import(t *testing.T) {
	for name, c := range typo3Cases {
		t.Run(name, func(t *testing.T) {
			site := plainTYPO3()
			c.change(site)
			cfg, result := site.load(t)
			if !strings.Contains(result.TOML, c.says) {
				t.Errorf("no %q in:\n%s", c.says, result.TOML)
			}
			for i, claim := range slices.Concat(c.holds, c.lacks) {
				words, at := strings.Split(claim, " "), time.Now()
				if seconds, err := strconv.ParseInt(words[len(words)-1], 10, 64); err == nil {
					at = time.Unix(seconds, 0)
				}
				subject, err := cfg.policy.Identify(policy.Identity{Name: words[0]})
				right, wrong := policy.ParseRight(words[1])
				if err != nil || wrong != nil {
					t.Fatal(err, wrong)
				}
				if got := subject.Rights(words[2], strings.HasSuffix(words[1], "Folder"), at).Has(right); got != (i < len(c.holds)) {
					t.Errorf("%q is %v:\n%s", claim, got, result.TOML)
				}
			}
		})
	}
}

func TestTYPO3ImportStopsAtWhatCouldWiden(t *testing.T) {
	cases := map[string]func(s *typo3Site){
		`be_groups.json:2: be_groups 1 "editors", TSconfig line 2: a [condition]`: func(s *typo3Site) { s.groups[0]["TSconfig"] = "\n[x]\n" + noDelete },
		`tsconfig_includes: the file "EXT:a/b" is not in the export`:              func(s *typo3Site) { s.users[0]["tsconfig_includes"] = "EXT:a/b" },
		`TSconfig line 1: the file "EXT:a/b" is not in the export`:                func(s *typo3Site) { s.users[0]["TSconfig"] = "@import 'EXT:a/b'" },
		"can mean another file": func(s *typo3Site) { s.users[0]["TSconfig"], s.includes = "@import './b'", map[string]string{"./b": ""} },
		`b:1: "EXT:a/b" imports itself`: func(s *typo3Site) {
			s.users[0]["tsconfig_includes"], s.includes = "EXT:a/b", map[string]string{"EXT:a/b": "@import 'EXT:a/b'"}
		},
		"site.tsconfig:1: the operator :=":       func(s *typo3Site) { s.before = "a := addToList(1)" },
		`written as \n`:                          func(s *typo3Site) { s.users[0]["TSconfig"] = `# strict\n` + strings.TrimSpace(noDelete) },
		"usergroup: be_groups lacks the group 7": func(s *typo3Site) { s.users[0]["usergroup"] = "1,7" },
		"subgroup: be_groups lacks the group 7":  func(s *typo3Site) { s.groups[0]["subgroup"] = "7" },
		"line 2 has the same uid":                func(s *typo3Site) { s.groups = append(s.groups, cells{"uid": "1", "title": "other"}) },
		`"ann", disable: "maybe"`:                func(s *typo3Site) { s.users[0]["disable"] = "maybe" },
		`"ann", endtime: "2020-01-01"`:           func(s *typo3Site) { s.users[0]["endtime"] = "2020-01-01" },
		"export them in seconds":                 func(s *typo3Site) { s.users[0]["endtime"] = "1600000000000" },
		"not the FlexForm XML":                   func(s *typo3Site) { s.storages[0]["configuration"] = "<T3FlexForms><data>" },
		`its driver is "local"`:                  func(s *typo3Site) { s.storages[0]["driver"] = "local" },
		"there is no storage":                    func(s *typo3Site) { s.storages[0]["configuration"] = flexForm("files/", "absolute", "1") },
		"there is no column identifier":          func(s *typo3Site) { s.mounts[0] = cells{"path": "/team/"} },
		"look for a key that is copied":          func(s *typo3Site) { s.users[0]["TSconfig"] = "a.x = 1\n" + strings.Repeat("a.y < a\n", 100) },
		"more than 30 million steps": func(s *typo3Site) {
			s.groups[0]["subgroup"], s.users = strings.Repeat("1,", 20_000), slices.Repeat(s.users, 400)
		},
		"subgroups are nested more than 1000": func(s *typo3Site) {
			for uid := range 1001 {
				s.groups[uid]["subgroup"], s.groups = strconv.Itoa(uid+2), append(s.groups, cells{"title": strconv.Itoa(uid)})
			}
		},
	}
	for _, column := range strings.Fields("deleted disable starttime endtime options usergroup TSconfig tsconfig_includes") {
		cases["be_users.json:2: there is no column "+column] = func(s *typo3Site) { s.users[0][column] = noColumn }
	}
	for _, column := range strings.Fields("deleted hidden subgroup TSconfig tsconfig_includes") {
		cases["be_groups.json:2: there is no column "+column] = func(s *typo3Site) { s.groups[0][column] = noColumn }
	}
	for _, column := range strings.Fields("deleted hidden pid read_only") {
		cases["sys_filemounts.json:2: there is no column "+column] = func(s *typo3Site) { s.mounts[0][column] = noColumn }
	}
	for _, column := range strings.Fields("deleted driver is_online is_browsable is_writable") {
		cases["sys_file_storage.json:2: there is no column "+column] = func(s *typo3Site) { s.storages[0][column] = noColumn }
	}
	for want, change := range cases {
		site := plainTYPO3()
		change(site)
		result, err := site.convert(t)
		if _, ok := errors.AsType[policy.Problems](err); !ok || result != nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
