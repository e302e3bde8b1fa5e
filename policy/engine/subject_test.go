package engine_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

const readOnlyRights = view | policy.CopyFile | policy.CopyFolder

func TestMounts(t *testing.T) {
	spec := siteFor(policy.User{
		Groups:         list("editors"),
		Mounts:         list("/s/a/", "/s/brand/drafts", "/s/both"),
		ReadOnlyMounts: list("/s/brand", "/s/a/frozen", "/s/both"),
		Permissions:    level("manage"),
	}, allow("/", "manage"))
	spec.Groups = map[string]policy.Group{
		"editors": {Groups: list("staff")},
		"staff":   {Mounts: list("/s/home/{user}", "/s/a")},
	}
	alice := aliceIn(t, spec)
	for path, want := range map[string]policy.Rights{
		"/s/a/":             manage,
		"/s/a/x/y":          manage,
		"/s/ab":             0,
		"/s/A/x":            0,
		"/s/":               0,
		"/t/a/x":            0,
		"/s/brand/logo":     readOnlyRights,
		"/s/brand/drafts/x": manage,
		"/s/a/frozen/x":     manage,
		"/s/both/x":         manage,
		"/s/home/alice/x":   manage,
		"/s/home/bob/x":     0,
		"/s/home/{user}/x":  0,
	} {
		if got := rightsOn(alice, path); got != want {
			t.Errorf("%s: holds %s, want %s", path, got, want)
		}
	}
	want := list("/s/a", "/s/brand/drafts", "/s/both", "/s/brand", "/s/a/frozen", "/s/home/alice")
	if got := alice.Mounts(); !slices.Equal(got, want) {
		t.Errorf("Mounts() = %v, want %v", got, want)
	}
}

func TestUncleanPathsHoldNothing(t *testing.T) {
	admin := aliceIn(t, siteFor(policy.User{Admin: true}))
	for _, path := range list("", "/", "s/f", "//s/f", "/s//f", "/s/f/", "/s/./f", "/s/a/../f", "/s/..", "/s/.", "/u/f") {
		if got := admin.Rights(path, false, now); got != 0 {
			t.Errorf("%q: holds %s", path, got)
		}
	}
	for _, path := range list("/s", "/s/.f", "/s/...", "/s/..f", "/s/\xff") {
		if got := admin.Rights(path, false, now); got != everything {
			t.Errorf("%q: holds only %s", path, got)
		}
	}
}

func TestIdentify(t *testing.T) {
	spec := site(forWhom(deny("/s", "deleteFile"), "user:alice"))
	spec.Groups = map[string]policy.Group{"staff": {Mounts: list("/s/home/{user}"), Permissions: level("view")}}
	p := compile(t, spec)
	identify := func(name string, groups ...string) *engine.Subject {
		s, err := p.Identify(policy.Identity{Name: name, Groups: groups})
		if err != nil {
			t.Fatal(err)
		}
		return s
	}
	if got := rightsOn(identify("bob", "staff"), "/s/home/bob/f"); got != view {
		t.Errorf("a supplied identity holds %s, want its group's rights", got)
	}
	if got := rightsOn(identify("bob"), "/s/home/bob/f"); got != 0 {
		t.Errorf("groups outlast the request that named them: %s", got)
	}
	if got := rightsOn(identify("alice", "staff"), "/s/f"); got != manage&^policy.DeleteFile {
		t.Errorf("a configured name holds %s, want that user's table and rules", got)
	}
	for _, name := range list("", ".", "..", "a/b", `a\b`, "a\nb", "\xff", strings.Repeat("x", 256)) {
		if _, err := p.Identify(policy.Identity{Name: name, Groups: list("staff")}); err == nil {
			t.Errorf("%q is taken as a name", name)
		}
	}
	if _, err := p.Identify(policy.Identity{Name: "bob", Groups: list("staf")}); err == nil || !strings.Contains(err.Error(), `"staff"`) {
		t.Errorf("an unknown group gives %v, want the nearest name", err)
	}
	if _, err := p.User("alicia"); err == nil || !strings.Contains(err.Error(), `"alice"`) {
		t.Errorf("an unknown user gives %v, want the nearest name", err)
	}
}

func TestNobodyIsRefused(t *testing.T) {
	nobody := engine.Nobody("alice")
	if d := decide(t, nobody, request(t, "readFile /s/f")); d.Allowed || !strings.Contains(d.String(), "no longer admits alice") {
		t.Errorf("got %s", d)
	}
	if d, err := nobody.DecideComponent("A::", "1::", "none"); err != nil || d.Allowed {
		t.Errorf("a component gives %s, %v", d, err)
	}
	if nobody.Listing("/", now)("s", true) || nobody.UploadFolder() != "" {
		t.Error("a storage shows")
	}
}

func TestUploadFolder(t *testing.T) {
	for want, alice := range map[string]policy.User{
		"/s/own":           {UploadFolder: "/s/own", Groups: list("near")},
		"/s/near/alice":    {Groups: list("plain", "near")},
		"/s/far":           {Groups: list("plain"), Mounts: list("/t")},
		"/t/b/user_upload": {ReadOnlyMounts: list("/t/a"), Mounts: list("/s", "/t/b", "/t/c")},
		"/t/user_upload":   {Admin: true},
		"":                 {ReadOnlyMounts: list("/t")},
	} {
		spec := withStorage(siteFor(alice), policy.Storage{ReadOnly: true})
		spec.Groups = map[string]policy.Group{
			"plain": {Groups: list("far")},
			"near":  {UploadFolder: "/s/near/{user}"},
			"far":   {UploadFolder: "/s/far"},
		}
		if got := aliceIn(t, spec).UploadFolder(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
