package engine_test

import (
	"strings"
	"testing"

	"github.com/fencefs/fencefs/policy"
)

func TestWarnings(t *testing.T) {
	const (
		shadowed  = "rules[2]: the rule can never apply, because rule 1 decides first"
		unmounted = "rules[1]: the rule lies outside everyone's mounts"
	)
	r, inner, all := deny("/s", "view"), allow("/s/a", "readFile"), list("everyone")
	reader := policy.User{Mounts: list("/s/a/b", "/t/home/{user}")}
	adder := policy.User{Mounts: list("/s"), Permissions: only(policy.AddFile)}
	namesakes := func(fold policy.Fold) policy.Spec {
		spec := withStorage(siteFor(policy.User{Mounts: list("/s/{user}", "/s/shared")}), policy.Storage{Fold: fold})
		spec.Users["Alice"] = spec.Users["alice"]
		return spec
	}
	for name, c := range map[string]struct {
		spec policy.Spec
		want string // the start of the only warning
	}{
		"a plain site":                {site(inner, r), ""},
		"shadowed":                    {site(r, inner), shadowed},
		"shadowed by a stop":          {site(stopping(allow("/s", "none")), inner), shadowed},
		"shadowed for one user":       {site(forWhom(r, "signed-in"), forWhom(inner, "user:alice")), shadowed},
		"shadowed by the same glob":   {site(matching(r, "*.a"), matching(allow("/s", "readFile"), "*.a")), shadowed},
		"left a right":                {site(r, allow("/s/a", "readFile", "share")), ""},
		"left some people":            {site(forWhom(r, "signed-in"), inner), ""},
		"left some names":             {site(matching(r, "*.a"), inner), ""},
		"left the subfolders":         {site(scoped(r, policy.Self), inner), ""},
		"left the time before":        {site(starting(r, day(1)), inner), ""},
		"left the time after":         {site(ending(r, day(1)), inner), ""},
		"left a storage":              {site(r, allow("/", "readFile")), ""},
		"expired":                     {site(ending(r, now)), "rules[1]: the rule expired on 2027-03-01"},
		"outside the mounts":          {siteFor(reader, deny("/s/a/c", "view")), unmounted},
		"above a mount":               {siteFor(reader, deny("/s/a", "view")), ""},
		"in somebody's home":          {siteFor(reader, deny("/t/home/bob/x", "view")), ""},
		"in a public storage":         {withStorage(siteFor(reader, deny("/s/c", "view")), policy.Storage{Public: true}), ""},
		"a table without writeFolder": {siteFor(adder), "users.alice.permissions.default: addFile can do nothing without writeFolder"},
		"writeFolder from a rule":     {siteFor(adder, allow("/s/a", "writeFolder")), ""},
		"a rule without writeFolder":  {siteFor(reader, allow("/s/a", "deleteFile")), "rules[1]: deleteFile can do nothing without writeFolder"},
		"writeFolder from a table":    {site(allow("/s/a", "deleteFile")), ""},
		"no mount":                    {siteFor(policy.User{}), "users.alice: the user has no mount"},
		"an administrator":            {siteFor(policy.User{Admin: true}), ""},
		"writable inside read-only":   {siteFor(policy.User{Mounts: list("/s/a"), ReadOnlyMounts: list("/s")}), ""},
		"read-only inside writable": {
			siteFor(policy.User{Mounts: list("/s"), ReadOnlyMounts: list("/s/a")}), `users.alice.read_only_mounts: "/s/a" stays writable`,
		},
		"the same in a group without members": {
			changed(func(s *policy.Spec) {
				s.Groups = map[string]policy.Group{"g": {Mounts: list("/s/{user}"), ReadOnlyMounts: list("/s/{user}/a")}}
			}),
			`groups.g.read_only_mounts: "/s/{user}/a" stays writable`,
		},
		"two spellings, two folders": {namesakes(policy.FoldNone), ""},
		"two spellings, one folder":  {namesakes(policy.FoldCase), `users.alice: "/s/alice" is also the folder of "Alice"`},
		"a component rule after a catch-all": {
			withComponentRules(policy.ComponentRule{Who: all, Level: "read"}, policy.ComponentRule{Who: all, Component: "A::", Level: "edit"}),
			"component_rules[2]: the rule can never apply",
		},
		"a component rule before it": {
			withComponentRules(policy.ComponentRule{Who: all, Component: "A::", Level: "edit"}, policy.ComponentRule{Who: all, Level: "read"}), "",
		},
	} {
		got := policy.Problems(compile(t, c.spec).Warnings(now))
		if len(got) != min(len(c.want), 1) || !strings.HasPrefix(got.Error(), c.want) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}
