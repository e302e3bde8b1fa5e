package engine_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/fencefs/fencefs/policy"
)

func TestRuleOrder(t *testing.T) {
	type rules = []policy.Rule
	both := allow("/s", "administer", "readFile")
	both.Deny = list("readFile")
	for name, c := range map[string]struct {
		rules rules
		want  policy.Rights
	}{
		"a rule beats a table":           {rules{deny("/s", "view"), allow("/s", "administer")}, everything &^ view},
		"the first to name a right":      {rules{allow("/s", "readFile"), deny("/s", "view")}, manage&^view | policy.ReadFile},
		"depth plays no part":            {rules{deny("/s", "readFile"), allow("/s/a/f", "readFile")}, manage &^ policy.ReadFile},
		"nor does the audience":          {rules{deny("/s", "readFile"), forWhom(allow("/s", "readFile"), "user:alice")}, manage &^ policy.ReadFile},
		"within a rule deny wins":        {rules{both}, everything &^ policy.ReadFile},
		"whole segments":                 {rules{deny("/s/a/fx", "manage"), deny("/s/a/f/x", "manage"), deny("/t", "manage")}, manage},
		"the root of every storage":      {rules{deny("/", "view")}, manage &^ view},
		"a stop keeps its own grants":    {rules{stopping(allow("/s", "view")), allow("/s/a", "share")}, view},
		"a stop keeps earlier grants":    {rules{allow("/s/a", "share"), stopping(allow("/s", "none"))}, policy.Share},
		"a stop for others does nothing": {rules{forWhom(stopping(allow("/s", "none")), "guest")}, manage},
		"nor does one that has expired":  {rules{ending(stopping(allow("/s", "none")), day(-1))}, manage},
		"many rules on one path":         {append(slices.Repeat(rules{allow("/s/a", "share")}, 40), deny("/s", "manage")), policy.Share},
	} {
		if got := rightsOn(aliceIn(t, site(c.rules...)), "/s/a/f"); got != c.want {
			t.Errorf("%s: holds %s, want %s", name, got, c.want)
		}
	}
}

func TestRuleAudience(t *testing.T) {
	for who, want := range map[string][]string{
		"everyone":      {"alice", "bob", "guest"},
		"signed-in":     {"alice", "bob"},
		"guest":         {"guest"},
		"user:bob":      {"bob"},
		"group:editors": {"alice"},
		"group:staff":   {"alice", "bob"},
	} {
		spec := site(forWhom(allow("/s", "share"), who))
		spec.Groups = map[string]policy.Group{"editors": {Groups: list("staff")}, "staff": {Mounts: list("/s")}}
		spec.Users = map[string]policy.User{
			"alice": {Groups: list("editors")}, "bob": {Groups: list("staff")}, "guest": {Mounts: list("/s")},
		}
		got := slices.DeleteFunc(list("alice", "bob", "guest"), func(name string) bool {
			return !rightsOn(userIn(t, spec, name), "/s/f").Has(policy.Share)
		})
		if !slices.Equal(got, want) {
			t.Errorf("%s is %v, want %v", who, got, want)
		}
	}
}

// expectCover checks where a rule that denies readFile applies.
func expectCover(t *testing.T, r policy.Rule, covered, spared []string) {
	t.Helper()
	alice := aliceIn(t, site(r))
	for i, path := range slices.Concat(covered, spared) {
		if got := !rightsOn(alice, "/s/"+path).Has(policy.ReadFile); got != (i < len(covered)) {
			t.Errorf("applies %q, match %q: covers %s: %v", r.Applies, r.Match, path, got)
		}
	}
}

func TestRuleScopes(t *testing.T) {
	r := deny("/s/a", "readFile")
	own, deeper := list("a/", "a/f"), list("a/b/", "a/b/f", "a/b/c/")
	expectCover(t, r, slices.Concat(own, deeper), list("", "f", "ab/"))
	expectCover(t, scoped(r, policy.Self), own, deeper)
	expectCover(t, scoped(r, policy.Subfolders), deeper, own)
	expectCover(t, matching(scoped(r, policy.Self), "*.pdf"), list("a/x.pdf"), list("a/x", "a/b/x.pdf"))
}

func TestAGlobsTailMayMatchNothing(t *testing.T) {
	for _, glob := range list("key*{,.bak}", "{key*,*.pem}{,.bak}", "key***", "/key*{,.bak}") {
		expectCover(t, matching(deny("/s", "readFile"), glob), list("key", "keys", "key.bak", "key/f"), list("ke", "monkey"))
	}
	spec := withStorage(site(), policy.Storage{DenyNames: list("*.php*{,.bak}")})
	if alice := aliceIn(t, spec); rightsOn(alice, "/s/a.php") != 0 || rightsOn(alice, "/s/a.ph") == 0 {
		t.Error("deny_names must bar a.php, and not a.ph")
	}
}

func TestRuleGlobs(t *testing.T) {
	for _, c := range []struct{ globs, covered, spared []string }{
		{list("*.pdf"), list("x.pdf", ".pdf", "a/b/x.pdf", "x.pdf/", "x.pdf/inside", "\xff\n.pdf"), list("x.PDF", "x.pdf.txt", "a/")},
		{list("*"), list(".env", "a/b"), list("")},
		{list("/top"), list("top", "top/f"), list("a/top")},
		{list("a/*.txt"), list("a/x.txt"), list("b/a/x.txt", "a/b/x.txt")},
		{list("build/"), list("build/", "a/build/f"), list("build", "a/build")},
		{list("**/logs/x"), list("logs/x", "a/b/logs/x", "logs/logs/x"), list("logs/a/x")},
		{list("a/**/z"), list("a/z", "a/b/c/z"), list("a/", "z", "a/bz")},
		{list("a/**/b/**/c"), list("a/b/c", "a/x/b/y/b/c"), list("a/c/b")},
		{list("a/**"), list("a/f", "a/b/f"), list("a/", "a")},
		{list("/**"), list("f", "a/f"), list("")},
		{list("x?[0-9].{jpg,png}"), list("xa1.jpg", "x\u00e92.png"), list("x1.jpg", "xaa.png", "xa1.gif")},
		{list("/a[!x]b"), list("a-b"), list("axb", "a/b")},
		{list(`\!x`, `\*`), list("!x", "*"), list("x")},
		{list("*.key", "!public.key"), list("a.key"), list("public.key", "a/public.key")},
		{list("!public.key", "*.key"), list("public.key"), nil},
		{list("vault", "!vault/open"), list("vault/open"), nil},
		{list("vault/*", "!vault/open"), list("vault/shut"), list("vault/open", "vault/open/f")},
	} {
		expectCover(t, matching(deny("/s", "readFile"), c.globs...), c.covered, c.spared)
	}
	expectCover(t, matching(deny("/s/a", "readFile"), "a", "/x"), list("a/a", "a/x"), list("a/", "a/f", "x"))
}

func TestRuleValidity(t *testing.T) {
	p := compile(t, site(starting(ending(deny("/s", "readFile"), day(2)), day(1))))
	alice, err := p.User("alice")
	if err != nil {
		t.Fatal(err)
	}
	for at, denied := range map[time.Time]bool{
		day(1).Add(-1): false, day(1): true, day(2).Add(-1): true, day(2): false,
		day(1).In(time.FixedZone("west", -8*3600)): true,
	} {
		if got := !alice.Rights("/s/f", false, at).Has(policy.ReadFile); got != denied {
			t.Errorf("at %v: denied is %v", at, got)
		}
	}
	if !p.Dated() || compile(t, site(deny("/s", "readFile"))).Dated() {
		t.Error("Dated does not tell a policy with dates from one without")
	}
}

func TestEachOfManySiblingsKeepsItsRule(t *testing.T) {
	var rules []policy.Rule
	for i := 0; i < 3000; i += 2 {
		rules = append(rules, deny(fmt.Sprint("/s/", i), "readFile"))
	}
	alice := aliceIn(t, site(rules...))
	for i := range 3000 {
		if got := rightsOn(alice, fmt.Sprint("/s/", i, "/f")).Has(policy.ReadFile); got != (i%2 == 1) {
			t.Fatalf("/s/%d/f: readable is %v", i, got)
		}
	}
}
