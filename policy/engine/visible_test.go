package engine_test

import (
	"slices"
	"testing"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

func TestVisibilityAndListings(t *testing.T) {
	mounted := func(permissions policy.Permissions, mounts ...string) policy.User {
		return policy.User{Mounts: mounts, Permissions: permissions}
	}
	none := level("none")
	// Every folder is offered these entries.
	entries := list("a/", "b/", "f", "x.pdf")
	for name, c := range map[string]struct {
		spec            policy.Spec
		visible, hidden []string
		// lists has nil for a folder that cannot be listed.
		lists map[string][]string
	}{
		"the way down to a mount": {
			siteFor(mounted(level("view"), "/s/a/b")),
			list("/s/", "/s/a/", "/s/a/b/f"), list("/t/", "/s/b/", "/s/a/f", "/s/a"),
			map[string][]string{"/s": {"a/"}, "/s/a": {"b/"}, "/s/a/b": entries, "/s/b": nil, "/t": nil, "/u": nil},
		},
		"a mount without rights": {
			siteFor(mounted(none, "/s/a")), nil, list("/s/", "/s/a/"), map[string][]string{"/s": nil, "/s/a": nil},
		},
		"a drop box": {
			siteFor(mounted(only(policy.AddFile|policy.WriteFolder), "/s/a"), matching(allow("/s/a", "readFile"), "*.pdf")),
			list("/s/a/", "/s/a/f"), nil, map[string][]string{"/s": {"a/"}, "/s/a": nil},
		},
		"a drop box in a read-only mount": {
			siteFor(policy.User{ReadOnlyMounts: list("/s"), Mounts: list("/s/a/b"), Permissions: only(policy.AddFile)}),
			list("/s/", "/s/a/b/"), list("/s/b/"), map[string][]string{"/s": {"a/"}, "/s/a": {"b/"}, "/s/a/b": nil},
		},
		"entries without any right": {
			site(deny("/s/a", "manage"), matching(deny("/s", "manage"), "*.pdf"), deny("/s/f", "readFile")),
			list("/s/f"), list("/s/a/", "/s/a/f", "/s/b/x.pdf"), map[string][]string{"/s": {"b/", "f"}, "/s/a": nil},
		},
		"the way down to a grant": {
			site(allow("/s/a/b", "view"), allow("/s/f", "readFile"), deny("/s", "manage"), allow("/s/b", "view")),
			list("/s/", "/s/a/"), list("/s/b/", "/s/a/f"), map[string][]string{"/s": {"a/", "f"}, "/s/a": {"b/"}, "/s/a/b": entries},
		},
		"a grant on a file that would fail on a folder": {
			siteFor(mounted(none, "/s"), scoped(deny("/s/a", "view"), policy.Subfolders), allow("/s/a/f", "view")),
			list("/s/a/", "/s/a/f"), list("/s/a/f/"), map[string][]string{"/s/a": {"f"}},
		},
		"a grant by glob names no way down": {
			siteFor(mounted(none, "/s"), matching(allow("/s", "readFile"), "a/*.pdf")),
			list("/s/", "/s/a/", "/s/a/x.pdf"), list("/s/b/", "/s/a/b/", "/s/a/f"), map[string][]string{"/s": nil, "/s/a": nil},
		},
		"a grant outside the mounts": {
			siteFor(mounted(none, "/t"), allow("/s/a", "view")), nil, list("/s/", "/s/a/"), map[string][]string{"/s": nil},
		},
		"a public file in a withheld folder": {
			withStorage(siteFor(policy.User{}, allow("/s/a/f", "readFile"), deny("/s/a", "readFile")), policy.Storage{Public: true}),
			list("/s/a/", "/s/a/f"), list("/s/a/b/"), map[string][]string{"/s": nil, "/s/a": nil},
		},
		"not browsable": {
			withStorage(siteFor(mounted(level("view"), "/s/a")), policy.Storage{NotBrowsable: true}),
			list("/s/", "/s/a/f"), nil, map[string][]string{"/s": nil, "/s/a": nil},
		},
		"denied names": {
			withStorage(siteFor(policy.User{Admin: true}), policy.Storage{DenyNames: list("*.pdf", "a")}),
			list("/s/a/"), list("/s/x.pdf"), map[string][]string{"/s": {"a/", "b/", "f"}},
		},
	} {
		t.Run(name, func(t *testing.T) {
			alice := aliceIn(t, c.spec)
			for i, written := range slices.Concat(c.visible, c.hidden) {
				path, folder := entry(written)
				if got := alice.Visible(path, folder, now); got != (i < len(c.visible)) {
					t.Errorf("%s: visible is %v", written, got)
				}
			}
			for folder, want := range c.lists {
				if got := listed(alice, folder, entries); !slices.Equal(got, want) || (got == nil) != (want == nil) {
					t.Errorf("%s lists %#v, want %#v", folder, got, want)
				}
			}
		})
	}
}

func listed(s *engine.Subject, folder string, entries []string) []string {
	shows := s.Listing(folder, now)
	if shows == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(entries), func(written string) bool { return !shows(entry(written)) })
}

func TestRootListsStoragesWithAMount(t *testing.T) {
	storages := list("s/", "t/", "u/", "s/a/", "../")
	for _, c := range []struct {
		spec policy.Spec
		want []string
	}{
		{siteFor(policy.User{Mounts: list("/s/a")}), list("s/")},
		{siteFor(policy.User{Admin: true}), list("s/", "t/")},
		{withStorage(site(), policy.Storage{Offline: true}), list("t/")},
	} {
		alice := aliceIn(t, c.spec)
		if got := listed(alice, "/", storages); !slices.Equal(got, c.want) || !alice.Visible("/", true, now) {
			t.Errorf("the root lists %v, want %v", got, c.want)
		}
	}
}
