package engine_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

// differences returns those that concern alice, or everyone, one to a line.
func differences(t *testing.T, before, after policy.Spec) string {
	t.Helper()
	var lines []string
	for _, d := range engine.Compare(compile(t, before), compile(t, after), now) {
		if d.Who != nil && !slices.Contains(d.Who, "user:alice") {
			continue
		}
		line := d.Path
		for i, rights := range []policy.Rights{d.Gains, d.Loses, d.Lifted, d.Imposed} {
			if rights != 0 {
				line += " " + list("+", "-", "lifts ", "imposes ")[i] + rights.String()
			}
		}
		for i, text := range list(strings.Join(d.Examples, " "), strings.Join(d.Except, " "), d.If, d.From.Format("01-02"), d.Until.Format("01-02"), d.Note) {
			if text != "" && text != "01-01" {
				line += list(" like ", " not ", " if ", " from ", " until ", ": ")[i] + text
			}
		}
		lines = append(lines, line)
	}
	return strings.Join(lines, "\n")
}

func TestCompareSaysWhatChanges(t *testing.T) {
	reader := policy.User{Mounts: list("/s"), Permissions: only(policy.ReadFile)}
	writer := policy.User{Mounts: list("/s"), Permissions: only(policy.ReadFile | policy.WriteFile)}
	nested := policy.User{Mounts: list("/s", "/t", "/s/a"), Permissions: level("manage")}
	forOwner := allow("/s", "writeFile")
	forOwner.Who = list("owner")
	temporary := starting(allow("/s/a", "writeFile"), day(1))
	temporary.ValidUntil = day(5)
	past := allow("/s", "writeFile")
	past.ValidUntil = now
	withComponents := site()
	withComponents.ComponentRules = []policy.ComponentRule{{Who: list("everyone"), Component: "Media", Level: "edit"}}
	sharing := func(spec policy.Spec) policy.Spec { return withStorage(spec, policy.Storage{Sharing: true}) }
	accented := func(glob string) policy.Spec {
		r := matching(allow("/s/a", "writeFile"), glob)
		r.Deny = list("share")
		return siteFor(reader, r)
	}
	inGroups := func(groups ...string) policy.Spec {
		spec := sharing(siteFor(policy.User{Groups: groups}))
		// A share keeps the rights that its level had, so this level is no difference.
		spec.Groups, spec.Levels = map[string]policy.Group{"g": {}}, map[string][]string{"some": {list("view", "manage")[len(groups)]}}
		return spec
	}

	for want, specs := range map[string][2]policy.Spec{
		"":                         {site(deny("/s/a", "readFile"), deny("/s/b", "view")), site(deny("/s/b", "view"), deny("/s/a", "readFile"), past)},
		"/s +writeFile":            {siteFor(reader, deny("/s/a/b", "share")), siteFor(writer, deny("/s/a/b", "share"))},
		"/s +writeFile not /s/a/b": {siteFor(reader, deny("/s/a/b", "writeFile")), siteFor(writer, deny("/s/a/b", "writeFile"))},
		"/s/a -deleteFile":         {site(), site(deny("/s/a", "deleteFile"))},
		"/s +readFile like /s/.env /s/x.pem not /s/x": {
			site(matching(deny("/s", "readFile"), ".env", "*.pem", "*.key"), deny("/s/a", "share")),
			site(matching(deny("/s", "readFile"), "*.key"), deny("/s/a", "share")),
		},
		"/s +readFile like /s/xq not /s/x":                                                           {site(matching(deny("/s", "readFile"), "?q")), site(matching(deny("/s", "readFile"), "[a-w]q"))},
		"/s/a +writeFile like /s/a/x/x not /s/a/x":                                                   {siteFor(reader), siteFor(reader, scoped(allow("/s/a", "writeFile"), policy.Subfolders))},
		"/s/a +writeFile from 03-02 until 03-06":                                                     {siteFor(reader), siteFor(reader, temporary)},
		"/s/a lifts deleteFile":                                                                      {siteFor(reader, deny("/s/a", "deleteFile")), siteFor(reader)},
		"/s +writeFile if they created the folder":                                                   {siteFor(reader), siteFor(reader, forOwner)},
		"/s/a +writeFile if a share gives it":                                                        {sharing(siteFor(policy.User{}, deny("/s/a", "writeFile"))), sharing(siteFor(policy.User{}))},
		"/s/a -writeFile like /s/a/e\u0301 not /s/a/x\n/s/a +writeFile like /s/a/é not /s/a/x":       {accented("e\u0301"), accented("é")},
		"/s: versions goes from 3 to 0":                                                              {withStorage(site(), policy.Storage{Versions: 3}), site()},
		"/s: fold goes from auto to none, which matters if the storage folds names":                  {site(), withStorage(site(), policy.Storage{Fold: policy.FoldNone})},
		": they join group:g, and get any shares and bans that it has":                               {inGroups(), inGroups("g")},
		": they leave group:g, and are rid of any shares and bans that it has":                       {inGroups("g"), inGroups()},
		"/s: hard_links goes from false to true":                                                     {site(), withStorage(site(), policy.Storage{HardLinks: true})},
		`: their component rules differ, first where no rule becomes edit on "^Media$" "^.*$"`:       {site(), withComponents},
		"/s/a +moveFolder, renameFolder, deleteFolder, recursivedeleteFolder like /s/a/ not /s/a/x/": {siteFor(nested), site()},
	} {
		if got := differences(t, specs[0], specs[1]); got != want {
			t.Errorf("got\n%s\nwant\n%s", got, want)
		}
	}
}

func TestCompareOwnsUpToWhatItCannotWorkOut(t *testing.T) {
	var globs []string
	for letter := 'a'; letter < 'u'; letter++ {
		globs = append(globs, "*"+string(letter)+"*")
	}
	// The mount's own folder, which is all that gets tried, cannot show the gain of deleteFolder.
	before := siteFor(policy.User{Mounts: list("/s"), Permissions: only(policy.ReadFile)}, matching(deny("/s", "readFile"), globs...))
	after := siteFor(policy.User{Mounts: list("/s"), Permissions: only(policy.ReadFile | policy.DeleteFolder)}, matching(deny("/s", "readFile"), globs[1:]...))
	if got := differences(t, before, after); !strings.HasPrefix(got, "/s +readFile, deleteFolder: possibly") {
		t.Errorf("got %s, want possible gains", got)
	}
}

func TestCompareCoversEveryNameInAUserMount(t *testing.T) {
	homes := func(table policy.Rights, rules ...policy.Rule) *engine.Policy {
		spec := siteFor(policy.User{}, rules...)
		spec.Groups = map[string]policy.Group{"g": {Mounts: list("/s/home/{user}"), Permissions: only(table)}}
		for i := range spec.Rules {
			spec.Rules[i].Who = list("group:g")
		}
		return compile(t, spec)
	}
	const named = "their name puts it in their {user} mount"
	for want, before := range map[string]*engine.Policy{
		"/s/home/admin [] readFile " + named:       homes(policy.ReadFile, deny("/s/home/admin", "readFile")),
		"/s/home [/s/home/root] readFile " + named: homes(policy.ReadFile, matching(deny("/s", "readFile"), "home/root*")),
		"/s/home/{user} [] readFile":               homes(0),
	} {
		var got []string
		for _, d := range engine.Compare(before, homes(policy.ReadFile), now) {
			if d.Gains != 0 {
				got = append(got, strings.TrimSpace(fmt.Sprint(d.Path, " ", d.Examples, " ", d.Gains, " ", d.If)))
			}
		}
		if !slices.Equal(got, list(want)) {
			t.Errorf("got %q, want %s", got, want)
		}
	}
}

// edited returns the spec with a small change, as an administrator would make.
func (d dice) edited(spec policy.Spec) policy.Spec {
	other := d.spec()
	spec.Rules, spec.Users, spec.Groups = slices.Clone(spec.Rules), maps.Clone(spec.Users), maps.Clone(spec.Groups)
	switch i, fresh := d.IntN(len(spec.Rules)+1), d.globbing(d.rule()); d.IntN(9) {
	case 0:
		s := other.Storages["s"]
		s.Fold = spec.Storages["s"].Fold
		spec.Storages = map[string]policy.Storage{"s": s, "t": {}}
	case 1:
		spec.Users["alice"] = other.Users["alice"]
	case 2:
		spec.Groups["outer"], spec.Permissions = other.Groups["outer"], other.Permissions
	case 3:
		d.Shuffle(len(spec.Rules), func(i, j int) { spec.Rules[i], spec.Rules[j] = spec.Rules[j], spec.Rules[i] })
	case 4, 5:
		spec.Rules = slices.Delete(spec.Rules, i, min(i+1, len(spec.Rules)))
	case 6:
		spec.Rules = slices.Insert(spec.Rules, i, fresh)
	default:
		for i := range spec.Rules {
			if d.oneIn(2) {
				spec.Rules[i].Match, spec.Rules[i].ValidFrom, spec.Rules[i].ValidUntil = fresh.Match, fresh.ValidFrom, fresh.ValidUntil
			}
		}
	}
	return spec
}

func (d dice) globbing(r policy.Rule) policy.Rule {
	segment := func() string { return d.pick("a", "a*", "*b", "?", "*.x", "[a-c]*", "{ab,A}", "**", "*", "[!a]*") }
	glob := func() string {
		return d.pick("", "", "/") + strings.Join(append(d.some(2, segment), segment()), "/") + d.pick("", "", "/")
	}
	if d.oneIn(2) {
		r.Path, r.Match = d.path(1), append(list(glob()), d.some(1, func() string { return d.pick("", "!") + glob() })...)
	}
	return r
}

func everyPath(depth int) []string {
	paths := list("/s", "/t")
	for i := 0; strings.Count(paths[i], "/") <= depth; i++ {
		for _, name := range list("a", "ab", "A", "f.x", "b", "zz") {
			paths = append(paths, paths[i]+"/"+name)
		}
	}
	return paths
}

func seeds() int {
	given, _ := strconv.Atoi(os.Getenv("FENCEFS_SEEDS"))
	return max(given, 100)
}

// Brute force: every path up to a depth, at every time that matters.
func TestCompareMissesNoGain(t *testing.T) {
	paths, gains := everyPath(3), 0
	for seed := range uint64(seeds()) {
		d := dice{rand.New(rand.NewPCG(seed, 1))}
		before := d.spec()
		for i, r := range before.Rules {
			before.Rules[i] = d.globbing(r)
		}
		after := d.edited(before)
		c := comparison{t: t, policy: compile(t, after), was: aliceIn(t, before), is: aliceIn(t, after)}
		c.found = slices.DeleteFunc(engine.Compare(compile(t, before), c.policy, day(-1)), func(d policy.Difference) bool {
			return !slices.Contains(d.Who, "user:alice")
		})
		for _, p := range paths {
			for n := range 4 {
				gains += c.check(p, false, n-1) + c.check(p, true, n-1)
			}
		}
		if c.checkExamples(); t.Failed() {
			t.Fatalf("seed %d: %+v\nbecomes %+v\nfound %+v", seed, before, after, c.found)
		}
	}
	if gains < 3000 {
		t.Errorf("only %d gains were tried", gains)
	}
}

type comparison struct {
	t       *testing.T
	policy  *engine.Policy
	was, is *engine.Subject
	found   []policy.Difference
}

// Operations decide these, and not the rights at the path alone.
const (
	adding   = policy.AddFile | policy.AddFolder
	removing = policy.MoveFolder | policy.RenameFolder | policy.DeleteFolder | policy.RecursiveDeleteFolder
)

func isIn(p, dir string) bool { return strings.HasPrefix(p+"/", dir+"/") }

// check returns 1 if there is a gain at the path.
func (c *comparison) check(p string, folder bool, n int) int {
	at, key := day(n), c.policy.Key(p)
	var reported, nearby, certain policy.Rights
	for _, d := range c.found {
		if !isIn(key, d.Path) || at.Before(d.From) || !d.Until.IsZero() && !at.Before(d.Until) {
			continue
		}
		nearby |= d.Gains | d.Lifted
		// Among the exceptions to a gain in part, only the folders that rules name are whole.
		if excepted := slices.ContainsFunc(d.Except, func(dir string) bool { return isIn(key, dir) }); !excepted || d.Examples != nil {
			reported |= d.Gains
			if d.Examples == nil && key != d.Path && d.Note == "" {
				certain |= d.Gains
			}
		}
	}
	gained, unclear := c.is.Rights(p, folder, at)&^c.was.Rights(p, folder, at), adding
	if slices.ContainsFunc(append(c.is.Mounts(), "/s", "/t"), func(m string) bool { return c.policy.Key(m) == key }) {
		unclear |= removing
	}
	if !folder && strings.Count(p, "/") == 1 {
		return 0
	}
	if missed := gained &^ unclear &^ reported; missed != 0 {
		c.t.Errorf("the gain of %s at %s (folder: %v) on day %d is missed", missed, p, folder, n)
	}
	if folder && certain.Has(policy.ReadFolder) && !gained.Has(policy.ReadFolder) {
		c.t.Errorf("readFolder is said to be gained at %s on day %d", p, n)
	}
	for _, op := range []policy.Rights{policy.AddFile, policy.AddFolder, policy.DeleteFile, policy.DeleteFolder} {
		req := engine.Request{Op: op, Path: p, At: at}
		if nearby == 0 && engine.AppliesTo(op, folder) && c.is.Allows(req) && !c.was.Allows(req) && !c.gainsBelow(key) {
			c.t.Errorf("%s at %s on day %d is newly allowed, and nothing is said", op, p, n)
		}
	}
	return min(int(gained), 1)
}

// gainsBelow can make a folder visible, and only then can it be added.
func (c *comparison) gainsBelow(key string) bool {
	return slices.ContainsFunc(c.found, func(d policy.Difference) bool { return d.Gains != 0 && isIn(d.Path, key) })
}

func (c *comparison) checkExamples() {
	for _, d := range c.found {
		at := d.From
		if at.IsZero() {
			at = day(-1)
		}
		for _, p := range d.Examples {
			p, shown := strings.TrimSuffix(p, "/"), adding|removing
			for _, folder := range []bool{false, true} {
				shown |= c.is.Rights(p, folder, at) &^ c.was.Rights(p, folder, at)
			}
			if !shown.Has(d.Gains) {
				c.t.Errorf("%s is no example of gaining %s", p, d.Gains)
			}
		}
	}
}

func ExampleCompare() {
	spec := policy.Spec{
		Storages: map[string]policy.Storage{"project": {}},
		Users:    map[string]policy.User{"agent": {Mounts: []string{"/project"}}},
		Rules:    []policy.Rule{{Who: []string{"everyone"}, Path: "/project", Match: []string{"*.env"}, Deny: []string{"readFile"}}},
	}
	before, _ := engine.New(spec)
	spec.Rules[0].Match = []string{".env"}
	after, _ := engine.New(spec)
	for _, d := range engine.Compare(before, after, now) {
		fmt.Println(d.Who, "gains", d.Gains, "on", d.Examples)
	}
	// Output: [user:agent] gains readFile on [/project/x.env]
}
