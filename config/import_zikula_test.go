package config

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

var zikulaLevels = strings.Fields("none overview read comment moderate edit add delete admin")

// zikulaTables are the rows below the headers. An empty table stands for a small site's.
type zikulaTables struct{ rules, groups, memberships, users, version string }

func (z zikulaTables) run(t *testing.T) (*Imported, error) {
	t.Helper()
	dir := t.TempDir()
	write := func(name, header, rows, otherwise string) string {
		if rows == "" {
			rows = otherwise
		}
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(header+"\n"+rows), 0o644))
		return filepath.Join(dir, name)
	}
	return ImportZikula(ZikulaExport{
		Rules:       write("rules", "gid,sequence,component,instance,level", z.rules, "1,1,.*,.*,200"),
		Groups:      write("groups", "gid,name", z.groups, "1,Users\n2,Banned"),
		Memberships: write("members", "uid,gid", z.memberships, "2,1\n3,1\n3,2"),
		Users:       write("users", "uid,uname,activated", z.users, "1,guest,1\n2,ann,1\n3,bob,1"),
		Version:     z.version,
	})
}

// heldLevel returns the highest level that a user is allowed, or "nothing".
func heldLevel(t *testing.T, c *Config, user, component, instance string) string {
	t.Helper()
	subject, err := c.policy.User(user)
	if err != nil {
		return "unknown"
	}
	held := "nothing"
	for _, level := range zikulaLevels {
		decision, err := subject.DecideComponent(component, instance, level)
		must(t, err)
		if decision.Allowed {
			held = level
		}
	}
	return held
}

func TestZikulaImportGivesNoMoreThanTheOriginal(t *testing.T) {
	const banOnOne = "2,1,A::,1::,0\n1,2,.*,.*,500"
	for name, tc := range map[string]struct {
		zikulaTables
		want map[string]string // by "USER INSTANCE"
		note string
	}{
		"order by sequence":        {zikulaTables{rules: "1,10,.*,.*,500\n2,9,.*,.*,0"}, map[string]string{"ann x": "edit", "bob x": "none"}, ""},
		"a tie that cannot matter": {zikulaTables{rules: "1,1,.*,.*,500\n2,1,.*,.*,500"}, map[string]string{"bob x": "edit"}, ""},
		"special groups":           {zikulaTables{rules: "0,1,.*,.*,100\n-1,2,.*,.*,200"}, map[string]string{"guest x": "overview", "ann x": "read"}, ""},
		"the anonymous user's groups": {
			zikulaTables{rules: "2,1,.*,.*,0\n-1,2,.*,.*,200", memberships: "1,2", users: "1,Gast,0\n2,ann,1"},
			map[string]string{"guest x": "none", "Gast x": "unknown", "ann x": "read"}, "",
		},
		"between the steps": {zikulaTables{rules: "2,1,.*,.*,299\n1,2,.*,.*,9000"}, map[string]string{"bob x": "read", "ann x": "admin"}, "rules:2: level: 299 is none of"},
		"inactive users": {
			zikulaTables{users: "2,ann,0\n3,bob,-32768\n4,cy,16384"},
			map[string]string{"ann x": "unknown", "bob x": "unknown", "cy x": "unknown"}, `users:2: activated: "ann" cannot sign in`,
		},
		"a user called guest": {zikulaTables{users: "2,guest,1\n3,bob,1"}, map[string]string{"guest x": "nothing", "guest-2 x": "read"}, `users:2: uname: "guest" is reserved`},
		"users of one name": {
			zikulaTables{users: "2,ann,1\n3,ann,1\n4,ann-2,1"},
			map[string]string{"ann x": "unknown", "ann-2 x": "nothing", "ann-2-2 x": "read", "ann-3 x": "read"}, `is called "ann-2-2"`,
		},
		"an inactive namesake": {zikulaTables{users: "2,ann,1\n3,ann,0"}, map[string]string{"ann x": "unknown", "ann-2 x": "read"}, `is called "ann-2"`},
		"groups of one name":   {zikulaTables{rules: "2,1,.*,.*,800", groups: "1,G\n2,G"}, map[string]string{"ann x": "nothing", "bob x": "admin"}, `is called "G-2"`},
		"names that cannot be": {
			zikulaTables{groups: "1,NULL\n2,\"a\n[users.eve]\"", users: "2,a/b,1\n3," + strings.Repeat("é", 200) + ",1"},
			map[string]string{"a-b-2 x": "read", "eve x": "unknown"}, `groups:2: name: "" cannot be a name`,
		},
		"a deleted group": {zikulaTables{rules: "9,1,.*,.*,800\n1,2,.*,.*,200"}, map[string]string{"ann x": "read"}, "rules:2: gid: groups has no group 9"},
		"a deleted user":  {zikulaTables{memberships: "9,1"}, map[string]string{"ann x": "nothing"}, "members:2: uid: users has no user 9"},
		"an empty cell":   {zikulaTables{rules: "1,1,,0,200"}, map[string]string{"ann x": "read"}, `rules:2: component: "" means everything`},
		"version 2":       {zikulaTables{rules: banOnOne, version: "2.0"}, map[string]string{"bob 1::": "none", "bob 21::": "edit"}, ""},
		"version 3":       {zikulaTables{rules: banOnOne, version: "3.1"}, map[string]string{"bob 1::": "none", "bob 21::": "none", "bob 2::": "edit"}, ""},
		"bytes":           {zikulaTables{rules: "1,1,A::,[^3]::,500", version: "2"}, map[string]string{"ann 4::": "edit", "ann 3::": "nothing", "ann é::": "nothing"}, ""},
	} {
		result, err := tc.run(t)
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		c := mustParse(t, result.TOML)
		for question, want := range tc.want {
			user, instance, _ := strings.Cut(question, " ")
			if got := heldLevel(t, c, user, "A::", instance); got != want {
				t.Errorf("%s: %s: got %s, want %s", name, question, got, want)
			}
		}
		if notes := fmt.Sprint(result.Notes); !strings.Contains(notes, tc.note) || tc.note == "" && len(result.Notes) > 0 {
			t.Errorf("%s: the notes are %s, want %q", name, notes, tc.note)
		}
	}
}

func TestZikulaImportStopsAtWhatCouldWiden(t *testing.T) {
	for want, tables := range map[string]zikulaTables{
		"rules:3: sequence: 1 is also on line 2":           {rules: "1,1,.*,.*,500\n2,1,.*,.*,0"},
		"rules:2: level: -1 is below none":                 {rules: "2,1,.*,.*,-1"},
		"rules:2: level: the cell is empty":                {rules: "2,1,.*,.*,"},
		"rules:2: gid: the cell is empty or NULL":          {rules: "NULL,1,.*,.*,0"},
		"rules:2: instance: the cell is NULL":              {rules: "1,1,.*,NULL,800"},
		`rules:2: component: "(?!A)::": invalid`:           {rules: "2,1,(?!A)::,.*,0"},
		`rules:2: instance: in Zikula 3, "1::" also`:       {rules: "2,1,.*,1::,0"},
		"rules:2: gid: groups has no group 2, but members": {rules: "2,1,.*,.*,0", groups: "1,Users"},
		"rules:2: gid: groups has no group 0, but members": {rules: "0,1,.*,.*,0", memberships: "2,0"},
		"members:2: uid: user 1 is whoever":                {memberships: "1,2", users: "2,ann,1"},
		"users:3: uid: 2 is also on line 2":                {users: "2,ann,1\n2,bob,1"},
		"groups:2: gid: Zikula keeps -1":                   {groups: "-1,All"},
		"rules: there is no rule":                          {rules: "\n"},
		`"4" is not a version`:                             {version: "4"},
	} {
		if result, err := tables.run(t); result != nil || err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestZikulaImportGivesTheRecordedDecisions(t *testing.T) {
	dir := os.Getenv("FENCEFS_CONFORMANCE_DIR")
	if dir == "" {
		t.Skip("FENCEFS_CONFORMANCE_DIR does not name the recorded decisions")
	}
	data, err := os.ReadFile(filepath.Join(dir, "zikula-decisions.json"))
	must(t, err)
	var sets []struct {
		Name  string
		Rules []struct {
			Group, Level        int
			Component, Instance string
		}
		Cases []struct {
			Groups              []int
			Guest               bool
			Component, Instance string
			Resolved            int
		}
	}
	must(t, json.Unmarshal(data, &sets))
	cases := 0
	for _, set := range sets {
		if len(set.Rules) == 0 {
			continue // such an import stops
		}
		tables := zikulaTables{version: "2", memberships: "\n"}
		for i, r := range set.Rules {
			var row strings.Builder
			must(t, csv.NewWriter(&row).WriteAll([][]string{{fmt.Sprint(r.Group), fmt.Sprint(i), r.Component, r.Instance, fmt.Sprint(r.Level)}}))
			tables.rules = row.String() + tables.rules // last first
		}
		for gid := 1; gid < 10; gid++ {
			tables.groups += fmt.Sprintf("%d,g%[1]d\n", gid)
		}
		for i, c := range set.Cases {
			tables.users += fmt.Sprintf("%d,u%d,1\n", i+2, i)
			for _, gid := range c.Groups {
				tables.memberships += fmt.Sprintf("%d,%d\n", i+2, gid)
			}
		}
		result, err := tables.run(t)
		must(t, err)
		loaded := mustParse(t, result.TOML)
		for i, c := range set.Cases {
			user, want := fmt.Sprint("u", i), "nothing"
			if c.Guest {
				user = "guest"
			}
			if cases++; c.Resolved >= 0 {
				want = zikulaLevels[c.Resolved/100]
			}
			if got := heldLevel(t, loaded, user, c.Component, c.Instance); got != want {
				t.Errorf("%s: %+v: got %s", set.Name, c, got)
			}
		}
	}
	if t.Logf("%d cases", cases); cases == 0 {
		t.Error("the file holds no cases")
	}
}
