package engine_test

import (
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

func rightsIn(reasons []policy.Reason) (all policy.Rights) {
	for _, r := range reasons {
		all |= r.Right
	}
	return all
}

func TestAccessGivesEachRightTheReasonThatCheckGives(t *testing.T) {
	forRandomSpecs(t, func(d dice, spec policy.Spec) {
		alice, p, folder := aliceIn(t, spec), d.path(4), d.oneIn(2)
		a, held, judged := alice.Access(p, folder, now), alice.Rights(p, folder, now), everything
		if !folder {
			judged = engine.OnFile(everything)
		}
		if a.Rights != held&judged || rightsIn(a.Reasons) != judged {
			t.Errorf("%s: it holds %s, but access says %+v", p, held, a)
		}
		for _, r := range a.Reasons {
			if r.Allowed && !held.Has(r.Right) || !r.Allowed && held&r.Right != 0 {
				t.Errorf("%s: it holds %s, but a reason is %s", p, held, r)
			}
			for _, op := range []policy.Rights{policy.ReadMetadata, policy.Comment, policy.Share} {
				if want := alice.Decide(engine.Request{Op: op, Path: p, Folder: folder, At: now}).Reasons[0]; r.Right.Has(op) && r.Text != want.Text {
					t.Errorf("%s: %s is %q, but check says %q", p, op, r.Text, want.Text)
				}
			}
		}
	})
}

// An entry is stood for by the nearest row above it, so each right in which it differs,
// now or later, must be among that row's exceptions.
func TestAccessHidesNoDifference(t *testing.T) {
	differed := 0
	forRandomSpecs(t, func(d dice, spec policy.Spec) {
		p, alice := compile(t, spec), aliceIn(t, spec)
		named := p.NamedPaths()
		for range 12 {
			top := d.path(3)
			inner, folder := path.Join(append(list(top), d.some(2, d.name)...)...), d.oneIn(2)
			if slices.ContainsFunc(named, func(n string) bool {
				return engine.Within(p.Key(inner), p.Key(n)) && !engine.Within(p.Key(top), p.Key(n))
			}) {
				continue
			}
			a, later := alice.Access(top, true, now), day(d.IntN(3))
			differs := a.Rights ^ alice.Rights(top, true, later)
			if inner != top {
				differs |= a.Rights ^ alice.Rights(inner, folder, now)
			}
			barsNames := slices.ContainsFunc(a.Exceptions, func(r policy.Reason) bool { return r.By == "storage" })
			if differs != 0 {
				differed++
			}
			if missed := differs &^ rightsIn(a.Exceptions); missed != 0 && (!barsNames || folder || alice.Rights(inner, false, now) != 0) {
				t.Errorf("%s (folder: %v) or %v differs from %s in %s, but the exceptions are %v", inner, folder, later, top, missed, a.Exceptions)
			}
		}
	})
	if differed < 200 {
		t.Errorf("only %d entries differed", differed)
	}
}

func TestAccessTellsOfHeldRightsThatAreRefused(t *testing.T) {
	refusals := 0
	forRandomSpecs(t, func(d dice, spec policy.Spec) {
		spec.Rules = slices.DeleteFunc(spec.Rules, func(r policy.Rule) bool { return r.Match != nil })
		spec.Users["alice"] = policy.User{Mounts: list(d.path(1), d.path(2)), Permissions: level("manage")}
		alice, p := aliceIn(t, spec), d.path(3)
		agree := func(a policy.Access, req engine.Request) {
			var inside []engine.Entry
			if req.Op == policy.RecursiveDeleteFolder {
				inside = []engine.Entry{{Path: "other"}}
			}
			req.At, req.Inside = now, slices.Values(inside)
			want := a.Rights.Has(req.Op) && !rightsIn(a.Refused).Has(req.Op)
			if got := alice.Decide(req); got.Allowed != want {
				t.Errorf("%s %s is %s, but access says %+v", req.Op, req.Path, got, a)
			} else if a.Rights.Has(req.Op) && !want {
				refusals++
			}
		}
		folder := alice.Access(p, true, now)
		agree(folder, engine.Request{Op: policy.AddFile, Path: p + "/other"})
		agree(folder, engine.Request{Op: policy.DeleteFile, Path: p + "/other"})
		agree(folder, engine.Request{Op: policy.RenameFile, Path: p + "/other", Target: p + "/another"})
		agree(folder, engine.Request{Op: policy.DeleteFolder, Path: p})
		agree(folder, engine.Request{Op: policy.RecursiveDeleteFolder, Path: p})
		agree(alice.Access(p, false, now), engine.Request{Op: policy.DeleteFile, Path: p})
		agree(alice.Access(p+"/other", false, now), engine.Request{Op: policy.RenameFile, Path: p + "/other", Target: p + "/another"})
		agree(alice.Access(p+"/other", true, now), engine.Request{Op: policy.RenameFolder, Path: p + "/other", Target: p + "/another"})
	})
	if refusals < 200 {
		t.Errorf("only %d held rights were refused", refusals)
	}
}

func TestAccessLeavesOutRulesThatChangeNothing(t *testing.T) {
	alice := aliceIn(t, siteFor(policy.User{Mounts: list("/s/in"), Permissions: level("view")},
		matching(deny("/s", "readFile"), "/in/*.env", "!/in/sample.env"), matching(deny("/s", "deleteFile"), "*.pdf"),
		matching(allow("/s", "readFolder"), "docs/"), ending(deny("/s", "view"), day(-1)), starting(deny("/s", "share"), day(1))))
	for p, want := range map[string]string{"/s": "", "/s/in/deeper": "", "/s/in": "denied by rule 1, on entries that match in/*.env, !in/sample.env"} {
		var got []string
		for _, r := range alice.Access(p, true, now).Exceptions {
			got = append(got, r.Text)
		}
		if strings.Join(got, "\n") != want {
			t.Errorf("%s has the exceptions %q, want %q", p, got, want)
		}
	}
}

func TestAccessNamesALevelOnlyIfItIsExact(t *testing.T) {
	for written, want := range map[string]string{
		"view": "view", "zikula:read": "view", "zikula:edit": "zikula:edit", "uploader": "uploader", "none": "none",
		"view share": "", "readFolder": "", "manage administer": "",
	} {
		spec := siteFor(policy.User{Mounts: list("/s"), Permissions: level("none")}, stopping(allow("/s", strings.Fields(written)...)))
		spec.Levels = map[string][]string{"uploader": list("addFile", "writeFolder")}
		if got := aliceIn(t, spec).Access("/s", true, now).Level; got != want {
			t.Errorf("%s is called %q, want %q", written, got, want)
		}
	}
}
