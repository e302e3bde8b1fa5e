package vfs_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
)

var modelVerbs = []string{"stat", "read", "list", "write", "create", "mkdir", "move", "move", "move", "copy", "copy", "remove", "removeAll", "symlink"}

// modelSeeds returns how many seeds to run: fewer on a disk, which has to sync,
// and under the race detector. FENCEFS_SEEDS asks for a longer search.
func modelSeeds(t *testing.T, dir string) uint64 {
	usual := uint64(150)
	if dir != "" {
		usual = 50
	}
	if build, ok := debug.ReadBuildInfo(); ok && slices.Contains(build.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		usual = 15
	}
	text := os.Getenv("FENCEFS_SEEDS")
	if text == "" {
		return usual
	}
	seeds, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		t.Fatalf("FENCEFS_SEEDS must be a number: %v", err)
	}
	return max(seeds, usual)
}

func (d modelDice) step(tree modelTree) modelStep {
	verbs := modelVerbs
	if !d.links {
		verbs = verbs[:len(verbs)-1]
	}
	s := modelStep{verb: d.pick(verbs...), path: d.existing(tree)}
	if s.verb == "copy" && len(tree) > 60 {
		s.verb = "removeAll"
	}
	if d.oneIn(8) || s.verb == "create" || s.verb == "mkdir" || s.verb == "symlink" {
		s.path = d.spot(tree)
	}
	switch s.verb {
	case "write", "create":
		s.to = fmt.Sprint("written ", d.Uint32())
	case "symlink":
		s.to = d.linkText(tree, s.path)
	case "move", "copy":
		if s.to = d.spot(tree); d.oneIn(3) && path.Dir(s.path) != "/" {
			s.to = path.Dir(s.path) + "/" + d.pick(d.names...)
		}
	}
	return s
}

func TestModelAgreesWithRandomOperations(t *testing.T) {
	modelOnEachDriver(t, func(t *testing.T, dir string) {
		outcomes, seeds := map[string]int{}, modelSeeds(t, dir)
		for seed := range seeds {
			d := modelDice{rand.New(rand.NewPCG(seed, 0)), []string{"a", "ab", "b", "f.x"}, dir != ""}
			tree := d.tree()
			spec := d.spec(tree)
			disk := modelPlant(t, dir, tree)
			alice, closeAll := disk.guard(t, spec)
			for range 60 {
				j, step := &modelJudge{modelPolicy: modelPolicy{spec, time.Now()}, tree: tree}, d.step(tree)
				if _, possible := j.plan(step); !possible { // draw again, so that most steps turn on rights
					step = d.step(tree)
				}
				want, outcome := j.compare(t, alice, step)
				outcomes[step.verb+" "+outcome]++
				if tree = disk.read(t); len(tree.differences(want)) > 0 {
					t.Errorf("the storage differs from the model at %v", tree.differences(want))
				}
				j.expectOnlyMountsTouched(t, tree)
				if t.Failed() {
					t.Fatalf("seed %d: %s\n%+v\n%+v", seed, step, spec, j.tree)
				}
			}
			closeAll()
		}
		t.Log(outcomes)
		for _, verb := range modelVerbs {
			if (verb != "symlink" || dir != "") && min(outcomes[verb+" allowed"], outcomes[verb+" refused"]) < int(seeds/5) {
				t.Errorf("%s was allowed or refused too seldom to show anything", verb)
			}
		}
	})
}

// compare runs a step for real and in the model. It returns the tree that should result.
func (j *modelJudge) compare(t *testing.T, alice *vfs.FS, step modelStep) (want modelTree, outcome string) {
	planned, possible := j.plan(step)
	if !possible {
		// RemoveAll has nothing to do where nothing is, and a folder opens though it cannot be read.
		if out, err := step.run(alice); out != "" || err == nil && step.verb != "removeAll" && step.verb != "read" {
			t.Errorf("the operation gives %q, %v, but cannot work", out, err)
		}
		return j.tree, "impossible"
	}
	allowed := j.permits(planned)
	outcome = map[bool]string{true: "allowed", false: "refused"}[allowed]
	decision, checked := j.check(t, alice, step, planned)
	out, err := step.run(alice)
	if allowed && j.unsure {
		allowed, outcome = err == nil, "open"
	}
	if checked && decision.Allowed != allowed {
		t.Errorf("Check gives %s; the model says %s, and the operation gives %v", decision, outcome, err)
	}
	reads := step.verb == "stat" || step.verb == "read" || step.verb == "list"
	switch {
	case step.verb == "list" && err == nil:
		j.expectListing(t, planned.path, strings.Fields(out), allowed)
	case allowed && (err != nil || step.verb == "read" && out != j.tree[planned.path].content):
		t.Errorf("the model allows it, but the operation gives %q, %v", out, err)
	case allowed:
		return planned.after(j.tree), outcome
	case reads:
		visible, sure := j.visibility(planned.path, j.tree[planned.path].folder)
		if err == nil || sure && (os.IsPermission(err) != visible || os.IsNotExist(err) == visible) {
			t.Errorf("the model refuses it (visible: %v), but the operation gives %v", visible, err)
		}
	case !os.IsPermission(err):
		t.Errorf("the model refuses it, but the operation gives %v", err)
	}
	return j.tree, outcome
}

// check asks Check about a step, unless Check has no way to name it.
func (j *modelJudge) check(t *testing.T, alice *vfs.FS, step, planned modelStep) (policy.Decision, bool) {
	switch step.verb {
	case "stat", "symlink":
		return policy.Decision{}, false
	case "write", "create":
		step.to = ""
	}
	decision, err := alice.Check(j.operation(planned), step.path, step.to)
	if err != nil {
		t.Errorf("Check fails: %v", err)
	}
	return decision, true
}

// expectListing wants every visible entry if the folder may be read, and else
// only the way down to a mount or a rule's path.
func (j *modelJudge) expectListing(t *testing.T, dir string, names []string, mayRead bool) {
	named := j.mounts()
	for _, r := range j.Rules {
		if r.Allow != nil {
			named = append(named, r.Path)
		}
	}
	leadsDown := func(p string) bool {
		return slices.ContainsFunc(named, func(spot string) bool { return spot != dir && modelWithin(spot, p) })
	}
	if !mayRead && !leadsDown(dir) {
		t.Errorf("%s is listed without readFolder", dir)
	}
	children := slices.DeleteFunc(j.tree.below(dir), func(p string) bool { return path.Dir(p) != dir })
	for _, p := range children {
		visible, sure := j.visibility(p, j.tree[p].folder)
		listed := slices.Contains(names, path.Base(p))
		if listed && (sure && !visible || !mayRead && !leadsDown(p)) || !listed && visible && mayRead {
			t.Errorf("%s: visible is %v, listed is %v", p, visible, listed)
		}
	}
	if slices.ContainsFunc(names, func(name string) bool { return !slices.Contains(children, dir+"/"+name) }) {
		t.Errorf("%s lists %v, but holds %v", dir, names, children)
	}
}

func (j *modelJudge) expectOnlyMountsTouched(t *testing.T, after modelTree) {
	for _, p := range after.differences(j.tree) {
		if !modelInAny(p, j.writableMounts()) {
			t.Errorf("%s changed, outside the writable mounts", p)
		}
	}
}
