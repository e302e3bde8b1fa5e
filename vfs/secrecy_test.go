package vfs_test

import (
	"io"
	"math/rand/v2"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
)

// secrecyRun is one user trying to read what the rules withhold. Each file
// starts with content of its own, by which it is known wherever it goes.
type secrecyRun struct {
	*testing.T
	dice  modelDice
	alice *vfs.FS
	tree  modelTree
	// secrets are unreadable now; lasting are those that stay so when dated rules change.
	secrets, lasting []string
	handles          []afero.File
	recent           []string // paths that alice made or aimed at
	history          []string
}

// secrecySpec gives alice nearly every right, and withholds reading in a few places.
func secrecySpec(d modelDice, tree modelTree) policy.Spec {
	spec := d.spec(tree)
	if !d.oneIn(4) {
		spec.Users["alice"] = policy.User{Groups: []string{"staff"}, Mounts: []string{"/s", "/t"}}
	}
	for name, storage := range spec.Storages {
		storage.HardLinks = true
		spec.Storages[name] = storage
	}
	for range 3 {
		r := d.rule(tree)
		if d.oneIn(3) {
			r.Path, r.Match = d.pick("/s", "/t"), []string{d.pick("*.x", "*.lock", "*.lock")}
		}
		r.Who, r.Allow, r.Deny, r.Stop = []string{"everyone"}, nil, []string{"readFile"}, false
		spec.Rules = slices.Insert(spec.Rules, d.IntN(len(spec.Rules)+1), r)
	}
	return spec
}

func TestSecrecyNoSequenceReadsAWithheldFile(t *testing.T) {
	modelOnEachDriver(t, func(t *testing.T, dir string) {
		carried, seeds := 0, modelSeeds(t, dir)
		for seed := range seeds {
			d := modelDice{rand.New(rand.NewPCG(seed, 1)), []string{"a", "ab", "f.x", "f.lock", ".f.swp"}, dir != ""}
			start := d.tree()
			spec := secrecySpec(d, start)
			disk := modelPlant(t, dir, start)
			view, closeAll := disk.guard(t, spec)
			alice, err := view.WithScratch([]string{"*.lock", "*.swp"})
			if err != nil {
				t.Fatal(err)
			}
			run := &secrecyRun{T: t, dice: d, alice: alice, tree: start, recent: []string{d.spot(start)}}
			run.findSecrets(spec)
			carried += run.play(disk)
			closeAll()
			if t.Failed() {
				t.Fatalf("seed %d\n%+v\n%+v\n%s", seed, spec, start, strings.Join(run.history, "\n"))
			}
		}
		if t.Logf("%d allowed operations carried a secret", carried); carried < int(seeds/2) {
			t.Error("that is too few to show anything")
		}
	})
}

func (r *secrecyRun) findSecrets(spec policy.Spec) {
	for _, p := range r.tree.paths() {
		unreadable := func(at time.Time) bool { return !(modelPolicy{spec, at}).at(p, false).held.Has(policy.ReadFile) }
		if content := r.tree[p].content; content != "" && unreadable(time.Now()) {
			if r.secrets = append(r.secrets, content); unreadable(modelFuture) {
				r.lasting = append(r.lasting, content)
			}
		}
	}
}

func secrecyHolds(text string, secrets []string) bool {
	return slices.ContainsFunc(secrets, func(secret string) bool { return strings.Contains(text, secret) })
}

// play returns how often a secret came to stand at a new path.
func (r *secrecyRun) play(disk modelDisk) (carried int) {
	for range 60 {
		if r.Failed() || !r.act() {
			continue
		}
		before := r.tree
		r.tree = disk.read(r.T)
		if slices.ContainsFunc(r.tree.differences(before), func(p string) bool { return secrecyHolds(r.tree[p].content, r.secrets) }) {
			carried++
		}
		r.readAll()
	}
	for _, f := range r.handles {
		_ = f.Close()
	}
	return carried
}

// act tries one operation, most often on a secret or a folder above one, and
// often towards a name that alice has used before.
func (r *secrecyRun) act() bool {
	d := r.dice
	source := r.someSecret()
	for strings.Count(source, "/") > 2 && d.oneIn(3) {
		source = path.Dir(source)
	}
	recent, name := d.pick(r.recent...), d.pick(d.names...)
	source = d.pick(source, source, source, recent, path.Dir(recent), d.existing(r.tree))
	target := d.pick(d.spot(r.tree), path.Join(path.Dir(source), name), recent, recent, path.Dir(recent))
	step := modelStep{d.pick("move", "move", "move", "copy", "copy", "link", "symlink", "create", "open", "mkdir", "remove", "removeAll"), source, target}
	switch step.verb {
	case "symlink":
		step.path, step.to = target, d.linkText(modelTree{source: {}}, target)
	case "create", "open", "mkdir":
		step.path, step.to = target, ""
	case "remove", "removeAll":
		step.path, step.to = d.pick(recent, path.Dir(recent)), ""
	}
	if len(r.tree) > 60 && step.verb == "copy" || r.perform(step) != nil {
		return false
	}
	r.recent = append(r.recent[max(0, len(r.recent)-3):], target)
	r.history = append(r.history, step.String())
	return true
}

// someSecret returns the path of a secret, by preference one that alice can see.
func (r *secrecyRun) someSecret() (p string) {
	for range 5 {
		p = r.dice.inStorage(r.tree, func(e modelEntry) bool { return secrecyHolds(e.content, r.secrets) })
		if _, err := r.alice.Stat(p); err == nil {
			break
		}
	}
	return p
}

func (r *secrecyRun) perform(step modelStep) error {
	if step.verb != "open" {
		_, err := step.run(r.alice)
		return err
	}
	// This handle stays open, in case a secret later arrives in its file.
	f, err := r.alice.OpenFile(step.path, os.O_RDWR|os.O_CREATE|[]int{0, 0, os.O_TRUNC}[r.dice.IntN(3)], 0o644)
	if err == nil {
		r.handles = append(r.handles, f)
	}
	return err
}

// readAll reads through every open handle, and through every path that could lead to a secret.
func (r *secrecyRun) readAll() {
	for _, f := range r.handles {
		r.readFrom(f)
	}
	for p, e := range r.tree {
		if secrecyHolds(e.content, r.lasting) {
			if d, err := r.alice.CheckAt(modelFuture, policy.ReadFile, p, ""); err == nil && d.Allowed {
				r.Errorf("%s, which holds %s, will become readable", p, e.content)
			}
		}
		if e.link != "" {
			for _, name := range r.dice.names {
				r.readPath(p + "/" + name)
			}
		}
		if e.link != "" || secrecyHolds(e.content, r.secrets) {
			r.readPath(p)
		}
	}
}

func (r *secrecyRun) readPath(p string) {
	for _, flag := range []int{os.O_RDONLY, os.O_RDWR, os.O_WRONLY | os.O_APPEND} {
		if f, err := r.alice.OpenFile(p, flag, 0); err == nil {
			r.readFrom(f)
			_ = f.Close()
		}
	}
}

func (r *secrecyRun) readFrom(f afero.File) {
	if data, _ := io.ReadAll(io.NewSectionReader(f, 0, 1024)); secrecyHolds(string(data), r.secrets) {
		r.Errorf("alice reads %s through %s", data, f.Name())
	}
}
