package engine_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/fencefs/fencefs/policy"
)

// dice draws from few names and few rights, so that mounts and rules often meet.
type dice struct{ *rand.Rand }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

func (d dice) pick(items ...string) string { return items[d.IntN(len(items))] }

func (d dice) some(most int, draw func() string) []string {
	var items []string
	for range d.IntN(most + 1) {
		items = append(items, draw())
	}
	return items
}

func (d dice) name() string { return d.pick("a", "a", "ab", "A", "f.x") }

func (d dice) path(deepest int) string {
	return path.Join(append(list(d.pick("/s", "/s", "/s", "/t")), d.some(deepest, d.name)...)...)
}

func (d dice) right() string {
	if d.oneIn(4) {
		return (policy.AddFile << d.IntN(22)).String()
	}
	return d.pick("readFile", "readFile", "readFolder", "addFile", "addFolder", "deleteFile", "view", "manage")
}

func (d dice) table() policy.Table {
	if !d.oneIn(3) {
		return policy.Table{}
	}
	sparse := func() policy.Rights { return policy.Rights(d.Uint32()&d.Uint32()&d.Uint32()) & everything }
	return policy.Table{Level: d.pick("", "", "none", "view", "manage"), Allow: sparse(), Deny: sparse()}
}

func (d dice) group(groups ...string) policy.Group {
	mount := func() string { return d.path(2) }
	return policy.Group{
		Groups: groups, Mounts: d.some(1, mount), ReadOnlyMounts: d.some(1, mount),
		Permissions: policy.Permissions{Default: d.table(), Storage: map[string]policy.Table{"s": d.table()}},
	}
}

func (d dice) rule() policy.Rule {
	who := func() string {
		return d.pick("everyone", "signed-in", "guest", "user:alice", "user:bob", "group:in", "group:outer", "group:out")
	}
	r := policy.Rule{
		Who: append(d.some(1, who), who()), Path: d.path(3), Applies: policy.Scope(d.pick("", "", "all", "self", "subfolders")),
		Allow: d.some(2, d.right), Deny: d.some(1, d.right),
	}
	r.Stop = d.oneIn(8) || r.Allow == nil && r.Deny == nil
	if d.oneIn(10) {
		r.Path = "/"
	}
	if d.oneIn(3) {
		globs := slices.Sorted(maps.Keys(naiveGlobs))
		r.Match = append(list(d.pick(globs...)), d.some(2, func() string { return d.pick("", "!") + d.pick(globs...) })...)
	}
	if d.oneIn(5) {
		r.ValidFrom = day(d.IntN(3) - 1)
	} else if d.oneIn(5) {
		r.ValidUntil = day(d.IntN(3))
	}
	return r
}

func (d dice) spec() policy.Spec {
	storage := policy.Storage{Offline: d.oneIn(30), ReadOnly: d.oneIn(15), NotBrowsable: d.oneIn(15), Public: d.oneIn(8)}
	if d.oneIn(3) {
		storage.Fold = policy.FoldCase
	}
	if d.oneIn(8) {
		storage.DenyNames = list(d.pick("a", "f.x"))
	}
	own := d.group()
	spec := policy.Spec{
		Storages:    map[string]policy.Storage{"s": storage, "t": {}},
		Permissions: d.group().Permissions,
		Groups:      map[string]policy.Group{"in": d.group("outer"), "outer": d.group(), "out": d.group("in")},
		Users: map[string]policy.User{"bob": {Admin: true}, "alice": {
			Groups: list("in"), Mounts: own.Mounts, ReadOnlyMounts: own.ReadOnlyMounts, Permissions: own.Permissions, Admin: d.oneIn(30),
		}},
	}
	for range d.IntN(12) {
		spec.Rules = append(spec.Rules, d.rule())
	}
	return spec
}

func forRandomSpecs(t *testing.T, check func(d dice, spec policy.Spec)) {
	t.Helper()
	for seed := range uint64(1500) {
		d := dice{rand.New(rand.NewPCG(seed, 0))}
		spec := d.spec()
		if check(d, spec); t.Failed() {
			t.Fatalf("seed %d: %+v", seed, spec)
		}
	}
}

func TestRightsAgreeWithNaiveEvaluator(t *testing.T) {
	forRandomSpecs(t, func(d dice, spec policy.Spec) {
		alice := aliceIn(t, spec)
		for range 30 {
			p, folder, at := d.path(5), d.oneIn(2), day(d.IntN(3)-1)
			if got, want := alice.Rights(p, folder, at), (naive{spec, at}).rights(p, folder); got != want {
				t.Errorf("%s (folder: %v) at %v: holds %s too many and lacks %s", p, folder, at, got&^want, want&^got)
			}
		}
	})
}

func TestFoldersAboveARightAreVisible(t *testing.T) {
	forRandomSpecs(t, func(d dice, spec policy.Spec) {
		alice := aliceIn(t, spec)
		for range 30 {
			p, folder := d.path(4)+"/"+d.name(), d.oneIn(2)
			holds, visible := alice.Rights(p, folder, now) != 0, alice.Visible(p, folder, now)
			if holds && !visible || !folder && visible != holds {
				t.Errorf("%s (folder: %v): holds a right: %v, visible: %v", p, folder, holds, visible)
			}
			if shows := alice.Listing(path.Dir(p), now); !visible && shows != nil && shows(path.Base(p), folder) {
				t.Errorf("%s is invisible but listed", p)
			}
			for above := path.Dir(p); holds && above != "/"; above = path.Dir(above) {
				if !alice.Visible(above, true, now) {
					t.Errorf("%s is invisible above %s (folder: %v)", above, p, folder)
				}
			}
		}
	})
}

// A glob that matches no name forces the walk and changes no right.
func TestSkippingTheWalkChangesNoVerdict(t *testing.T) {
	skipped := 0
	forRandomSpecs(t, func(d dice, spec policy.Spec) {
		spec.Users["alice"] = policy.User{Groups: list("in"), Mounts: list("/s"), Permissions: level("manage")}
		alice := aliceIn(t, spec)
		spec.Rules = append(spec.Rules, matching(deny("/", "share"), "unused"))
		walker := aliceIn(t, spec)
		for range 20 {
			var inside []string
			for range 8 {
				inside = append(inside, path.Join(append(d.some(2, d.name), d.name())...)+d.pick("", "/"))
			}
			line := fmt.Sprintf("moveFolder %s/%s %s/%s : %s", d.path(2), d.name(), d.path(2), d.name(), strings.Join(inside, " "))
			req := request(t, line)
			if got, want := decide(t, alice, req), decide(t, walker, req); got.Allowed != want.Allowed {
				t.Errorf("%s: %s, but after a walk %s", line, got, want)
			}
			if req.Inside = nil; alice.Allows(req) {
				skipped++
			}
		}
	})
	if skipped < 1000 {
		t.Errorf("only %d moves skipped the walk", skipped)
	}
}

func TestRuleWarnedOfAsShadowedChangesNothing(t *testing.T) {
	shadowed := 0
	forRandomSpecs(t, func(d dice, spec policy.Spec) {
		for _, warning := range compile(t, spec).Warnings(now) {
			var number int
			if _, err := fmt.Sscanf(warning.Key, "rules[%d]", &number); err != nil || !strings.Contains(warning.Message, "never apply") {
				continue
			}
			shadowed++
			without := spec
			without.Rules = slices.Delete(slices.Clone(spec.Rules), number-1, number)
			before, after := aliceIn(t, spec), aliceIn(t, without)
			for range 100 {
				if p, folder, at := d.path(4), d.oneIn(2), day(d.IntN(3)); before.Rights(p, folder, at) != after.Rights(p, folder, at) {
					t.Errorf("%s, yet it decides at %s", warning, p)
				}
			}
		}
	})
	if shadowed < 100 {
		t.Errorf("only %d rules were shadowed", shadowed)
	}
}
