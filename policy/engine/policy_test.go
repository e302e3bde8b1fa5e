package engine_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

func problemsOf(t *testing.T, spec policy.Spec) policy.Problems {
	t.Helper()
	p, err := engine.New(spec)
	var problems policy.Problems
	if p != nil || !errors.As(err, &problems) {
		t.Fatalf("New gives %v, want Problems and no policy", err)
	}
	return problems
}

func changed(change func(*policy.Spec)) policy.Spec {
	spec := site()
	change(&spec)
	return spec
}

func withLevels(levels map[string][]string) policy.Spec {
	return changed(func(s *policy.Spec) { s.Levels = levels })
}

func withComponentRules(rules ...policy.ComponentRule) policy.Spec {
	return changed(func(s *policy.Spec) { s.ComponentRules = rules })
}

func TestLoadErrors(t *testing.T) {
	r, all := deny("/s", "readFile"), list("everyone")
	for _, c := range []struct {
		spec        policy.Spec
		key, phrase string
	}{
		{changed(func(s *policy.Spec) { s.Storages["a/b"] = policy.Storage{} }), `storages."a/b"`, "cannot name a storage"},
		{changed(func(s *policy.Spec) { s.Storages["@x"] = policy.Storage{} }), `storages."@x"`, "cannot name a storage"},
		{withStorage(site(), policy.Storage{Fold: "upper"}), "storages.s.fold", "use auto, none"},
		{withStorage(site(), policy.Storage{DenyNames: list("[a")}), "storages.s.deny_names", "invalid glob"},
		{withStorage(site(), policy.Storage{DenyNames: list("a/b")}), "storages.s.deny_names", "name alone"},
		{withStorage(site(), policy.Storage{Reserved: list("../x")}), "storages.s", "must be clean"},

		{changed(func(s *policy.Spec) { s.Users[".."] = policy.User{} }), `users.".."`, "cannot be a name"},
		{changed(func(s *policy.Spec) { s.Users["guest"] = policy.User{Admin: true} }), "users.guest.admin", "cannot be an administrator"},
		{siteFor(policy.User{Groups: list("staff")}), "users.alice.groups", "none is defined"},
		{siteFor(policy.User{Mounts: list("s/a")}), "users.alice.mounts", "is not a path"},
		{siteFor(policy.User{Mounts: list("/s/../t")}), "users.alice.mounts", "is not a path"},
		{siteFor(policy.User{Mounts: list("/")}), "users.alice.mounts", "unknown storage"},
		{siteFor(policy.User{ReadOnlyMounts: list("/ss/a")}), "users.alice.read_only_mounts", `the nearest is "s"`},
		{siteFor(policy.User{UploadFolder: "up"}), "users.alice.upload_folder", "is not a path"},
		{siteFor(policy.User{Permissions: level("veiw")}), "users.alice.permissions.default.level", `the nearest is "view"`},
		{changed(func(s *policy.Spec) { s.Permissions.Storage = map[string]policy.Table{"tt": {}} }), "permissions.storage.tt", `the nearest is "t"`},
		{changed(func(s *policy.Spec) {
			s.Groups = map[string]policy.Group{"a": {Groups: list("b")}, "b": {Groups: list("a")}}
		}), "groups.a.groups", "a -> b -> a"},

		{withLevels(map[string][]string{"a": {"b"}, "b": {"a"}}), "levels.b", "a -> b -> a"},
		{withLevels(map[string][]string{"view": {"share"}}), "levels.view", "already the name"},
		{withLevels(map[string][]string{"unused": {"shar"}}), "levels.unused", `the nearest is "share"`},

		{site(r, deny("/s", "raedFile")), "rules[2].deny", `the nearest is "readFile"`},
		{site(allow("/s")), "rules[1]", "grants and withholds nothing"},
		{site(allow("/s", "none")), "rules[1]", "grants and withholds nothing"},
		{site(forWhom(r)), "rules[1].who", "for nobody"},
		{site(forWhom(r, "alice")), "rules[1].who", "use user:NAME"},
		{site(forWhom(r, "user:alicia")), "rules[1].who", `the nearest is "alice"`},
		{site(forWhom(r, "group:alice")), "rules[1].who", "unknown group"},
		{site(deny("", "view")), "rules[1].path", "has no path"},
		{site(deny("/u", "view")), "rules[1].path", "unknown storage"},
		{site(deny("/s/{user}", "view")), "rules[1].path", "{user} works only"},
		{site(scoped(r, "below")), "rules[1].applies", "use all, self or subfolders"},
		{site(starting(ending(r, now), now)), "rules[1].valid_until", "must be later"},
		{site(matching(r, "[a")), "rules[1].match", "invalid glob"},
		{site(matching(r, "{a,b/c}")), "rules[1].match", "within one name"},
		{site(matching(r, "./a")), "rules[1].match", "leave out empty"},
		{site(matching(r, "")), "rules[1].match", "leave out empty"},
		{site(matching(r, "[[:digit:]]")), "rules[1].match", "named classes"},
		{site(matching(r, "{user}")), "rules[1].match", "{user} works only"},
		{site(matching(r, "!a")), "rules[1].match", "selects nothing"},
		{site(matching(r, []string{}...)), "rules[1].match", "selects nothing"},

		{withComponentRules(policy.ComponentRule{Who: all, Component: "(", Level: "read"}), "component_rules[1].component", "invalid pattern"},
		{withComponentRules(policy.ComponentRule{Who: all, Instance: "*", Level: "read"}), "component_rules[1].instance", "invalid pattern"},
		{withComponentRules(policy.ComponentRule{Who: all, Level: "edti"}), "component_rules[1].level", `the nearest is "edit"`},
	} {
		t.Run(c.key, func(t *testing.T) {
			problems := problemsOf(t, located(c.spec))
			if p := problems[0]; len(problems) != 1 || p.Key != c.key || p.Line != 7 || !strings.Contains(p.Message, c.phrase) {
				t.Errorf("got %v, want one located problem with %q", problems, c.phrase)
			}
		})
	}
}

func TestProblemsAreLimited(t *testing.T) {
	var strangers []string
	spec := site(slices.Repeat([]policy.Rule{allow("/s")}, 1000)...)
	for i := range 1000 {
		spec.Users[fmt.Sprint("u", i)] = policy.User{}
		strangers = append(strangers, fmt.Sprint("user:x", i))
	}
	spec.Rules[0] = forWhom(allow("/s", "view"), strangers...)
	if n := len(problemsOf(t, spec)); n != 50 {
		t.Errorf("got %d problems, want the first 50", n)
	}
}

func TestPolicyKeepsNothingOfItsSpec(t *testing.T) {
	spec := withStorage(site(matching(deny("/s", "readFile"), "f")), policy.Storage{DenyNames: list("g")})
	p := compile(t, spec)
	spec.Rules[0].Match[0], spec.Storages["s"].DenyNames[0], spec.Users["alice"].Mounts[0] = "x", "x", "/t"
	alice, err := p.User("alice")
	if err != nil {
		t.Fatal(err)
	}
	if rightsOn(alice, "/s/f") != manage&^policy.ReadFile || rightsOn(alice, "/s/g") != 0 {
		t.Error("changing the spec changed the policy")
	}
}
