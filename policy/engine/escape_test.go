package engine_test

import (
	"testing"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

func TestNoEscape(t *testing.T) {
	const leaves, exposes = "it would leave a deny behind", "an unreadable file readable"
	unreadable := policy.User{Mounts: list("/s", "/t"), Permissions: only(manage &^ policy.ReadFile)}
	play(t, []scenario{{
		name: "a deny of reading",
		spec: site(deny("/s/a/secret", "readFile"), matching(deny("/", "readFile"), ".env")),
		allowed: list("moveFile /s/f /s/a/secret/f", "renameFile /s/a/secret/f /s/a/secret/g", "copyFile /s/.env /t/.env",
			"renameFolder /s/b /s/c : .env", "renameFolder /s/a /s/c : f", "moveFile /s/a/secret/f /t/.env"),
		refused: map[string]string{
			"moveFile /s/a/secret/f /s/f":             leaves,
			"copyFile /s/a/secret/f /t/f":             leaves,
			"renameFile /s/.env /s/env":               leaves,
			"renameFolder /s/a/secret /s/a/open":      leaves,
			"renameFolder /s/a /s/c : f secret/":      "readFile on /s/a/secret: " + leaves,
			"copyFolder /s/a /t/a : secret/ secret/f": leaves,
			"renameFolder /s/.env /s/env : passwords": leaves,
		},
	}, {
		name:    "other denies hold a move but not a copy",
		spec:    withStorage(site(deny("/s/kept", "deleteFile"), deny("/s/own", "share"), deny("/s/a/f", "copyFile")), policy.Storage{HardLinks: true}),
		allowed: list("copyFile /s/kept/f /s/f", "copyFolder /s/kept /s/b : f", "moveFile /s/kept/f /s/kept/d/f"),
		refused: map[string]string{
			"moveFile /s/kept/f /s/f":          leaves,
			"moveFile /s/kept/f /s/own/f":      leaves,
			"addFile /s/l hardLinkTo=/s/own/f": leaves,
			"copyFolder /s/a /s/b : f":         "copyFile on /s/a/f: " + leaves,
		},
	}, {
		name:    "a deny that an earlier rule overrides holds nothing",
		spec:    site(allow("/s/a/f", "readFile"), deny("/s/a", "readFile")),
		allowed: list("moveFile /s/a/f /s/f"),
		refused: map[string]string{"renameFile /s/a/g /s/a/f": leaves},
	}, {
		name:    "a deny in a read-only mount",
		spec:    siteFor(policy.User{Mounts: list("/t"), ReadOnlyMounts: list("/s"), Permissions: level("manage")}, deny("/s/a", "readFile")),
		allowed: list("copyFile /s/f /t/f"),
		refused: map[string]string{"copyFile /s/a/f /t/f": "denied by rule 1"},
	}, {
		name:    "unreadable without a deny",
		spec:    siteFor(unreadable, allow("/s/open", "readFile"), matching(allow("/t", "readFile"), "*.txt")),
		allowed: list("moveFile /s/f /s/d/f", "moveFile /s/open/f /s/f", "moveFolder /s/d /s/open/d : e/"),
		refused: map[string]string{
			"moveFile /s/f /s/open/f":       exposes,
			"copyFile /s/f /s/open/f":       exposes,
			"renameFile /t/f /t/f.txt":      exposes,
			"moveFolder /s/d /s/open/d : f": exposes,
			"copyFolder /s/d /t/d : f.txt":  exposes,
		},
	}, {
		name:    "into a public storage",
		spec:    withStorage(siteFor(unreadable), policy.Storage{Public: true}),
		allowed: list("moveFile /s/f /t/f"),
		refused: map[string]string{"moveFile /t/f /s/f": exposes},
	}, {
		name:    "a right that only the contents gain",
		spec:    site(stopping(allow("/s/a/frozen", "view")), allow("/s/b", "administer")),
		allowed: list("moveFolder /s/c /s/b/c : f", "moveFile /s/f /s/b/f"),
		refused: map[string]string{"renameFolder /s/a /s/c : frozen": "a right that the folder around it does not gain"},
	}, {
		name: "waiting for a deny to end",
		spec: site(starting(allow("/s/always/d/f", "readFile"), day(1)),
			deny("/s/always", "readFile"), ending(deny("/s/week", "readFile"), day(7)), ending(deny("/s/day", "readFile"), day(1)),
			ending(deny("/s/relay", "readFile"), day(1)), starting(deny("/s/relay", "readFile"), day(1)),
			starting(allow("/s/embargo", "readFile"), day(1)), deny("/s/embargo", "readFile")),
		allowed: list("moveFile /s/day/f /s/week/f", "moveFile /s/week/f /s/always/f", "moveFile /s/always/f /s/relay/f",
			"moveFile /s/embargo/f /s/day/f", "moveFile /s/f /s/embargo/f"),
		refused: map[string]string{
			"moveFile /s/always/f /s/week/f":           leaves,
			"copyFile /s/week/f /s/day/f":              leaves,
			"moveFile /s/relay/f /s/week/f":            leaves,
			"moveFile /s/always/f /s/embargo/f":        leaves,
			"renameFolder /s/always/c /s/always/d : f": leaves,
		},
	}, {
		name: "waiting for a grant to begin",
		spec: siteFor(unreadable, starting(allow("/s/soon", "readFile"), day(1)),
			starting(matching(allow("/t/soon", "readFile"), "*.txt"), day(1))),
		allowed: list("moveFile /s/soon/f /s/soon/d/f", "moveFolder /t/d /t/soon/d : f"),
		refused: map[string]string{
			"moveFile /s/f /s/soon/f":           exposes,
			"moveFolder /s/d /s/soon/d : f":     exposes,
			"moveFolder /t/d /t/soon/d : f.txt": exposes,
		},
	}})
}

func TestFolderRenameWalksOnlyWhereRulesDiffer(t *testing.T) {
	r := deny("/s", "share")
	for name, c := range map[string]struct {
		rule  policy.Rule
		walks bool
	}{
		"a rule on all of it":     {r, false},
		"a rule elsewhere":        {deny("/s/a/other/x", "share"), false},
		"a rule for others":       {forWhom(deny("/s/a/b/x", "share"), "guest"), false},
		"a scope from above":      {scoped(r, policy.Subfolders), false},
		"a glob that cannot fit":  {matching(r, "/.env", "other/*.key"), false},
		"a glob over all of it":   {matching(r, "a/"), false},
		"an expired glob":         {ending(matching(r, "*.key"), now), false},
		"a glob":                  {matching(r, "*.key"), true},
		"a glob that leads there": {matching(r, "*/c/key"), true},
		"a rule inside":           {deny("/s/a/b/x", "share"), true},
		"a rule in the target":    {deny("/s/a/c/x", "share"), true},
		"a scope on the target":   {scoped(deny("/s/a/c", "share"), policy.Self), true},
	} {
		walks := 0
		req := request(t, "renameFolder /s/a/b /s/a/c")
		req.Inside = func(func(engine.Entry) bool) { walks++ }
		if d := aliceIn(t, site(c.rule)).Decide(req); !d.Allowed || walks > 1 || (walks == 1) != c.walks {
			t.Errorf("%s: %d walks, %s", name, walks, d)
		}
	}
}
