//go:build unix

package vfs_test

import (
	"cmp"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

func renaming(from, to string) func(*vfs.FS) error {
	return func(v *vfs.FS) error { return v.Rename(from, to) }
}

func uploading(name string) func(*vfs.FS) error {
	return func(v *vfs.FS) error { return vfstest.Err(v.Upload("/s", name, strings.NewReader("new"), vfs.Replace)) }
}

// interrupted are what alice does on a furnished node.
var interrupted = map[string]func(*vfs.FS) error{
	"create":             func(v *vfs.FS) error { return vfstest.Write(v, "/s/d/new", "") },
	"mkdir":              func(v *vfs.FS) error { return v.Mkdir("/s/d/new", 0o755) },
	"rename file":        renaming("/s/f", "/s/new"),
	"rename owned file":  renaming("/s/owned", "/s/new"),
	"rename folder":      renaming("/s/d", "/s/new"),
	"replace file":       renaming("/s/f", "/s/g"),
	"replace folder":     renaming("/s/d", "/s/empty"),
	"delete":             func(v *vfs.FS) error { return v.Remove("/s/f") },
	"delete owned file":  func(v *vfs.FS) error { return v.Remove("/s/owned") },
	"delete tree":        func(v *vfs.FS) error { return v.RemoveAll("/s/d/sub") },
	"copy":               func(v *vfs.FS) error { return v.Copy("/s/d/sub", "/t/new") },
	"upload":             uploading("new"),
	"upload over":        uploading("f"),
	"move file across":   renaming("/s/f", "/t/new"),
	"move folder across": renaming("/s/d/sub", "/t/new"),
}

// TestKillAtEachStep gives each step of an operation two copies of a site. One is
// then read by a system that ran all along, and the other by a new one.
func TestKillAtEachStep(t *testing.T) {
	if operation := os.Getenv("FENCEFS_TEST_KILL"); operation != "" {
		dieAtEachStep(t, interrupted[operation], os.Getenv("FENCEFS_TEST_SITES"))
	}
	template := furnishedNode(t)
	before := template.survey()
	template.ok(template.Close())
	for name, operation := range interrupted {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			clone := func(dir string) string {
				if err := os.CopyFS(dir, os.DirFS(template.dir)); err != nil {
					t.Fatal(err)
				}
				return dir
			}
			whole, sites := startNode(t, clone(t.TempDir())), t.TempDir()
			var steps []string
			whole.onStep(func(step string) { steps = append(steps, step) })
			whole.ok(operation(whole.as("alice")))
			whole.ok(whole.Close())
			after := startNode(t, whole.dir).survey()

			var running []*node
			for i := range steps {
				running = append(running, startNode(t, clone(filepath.Join(sites, fmt.Sprint(i, ".running")))))
				clone(filepath.Join(sites, fmt.Sprint(i, ".new")))
			}
			child := exec.Command(os.Args[0], "-test.run=^TestKillAtEachStep$", "-test.timeout=2m")
			child.Env = append(os.Environ(), "FENCEFS_TEST_KILL="+name, "FENCEFS_TEST_SITES="+sites)
			if said, err := child.CombinedOutput(); err == nil || !strings.Contains(err.Error(), "killed") || len(said) > 0 {
				t.Fatalf("the child ended with %v\n%s", err, said)
			}
			for i, step := range steps {
				for _, n := range []*node{running[i], startNode(t, filepath.Join(sites, fmt.Sprint(i, ".new")))} {
					n.liesBetween(before, after, step+" in "+filepath.Base(n.dir))
					n.ok(n.Close())
				}
			}
		})
	}
}

// dieAtEachStep halts the operation in each site at the step that the site is named
// after, with all its locks held. So one SIGKILL serves for them all.
func dieAtEachStep(t *testing.T, operation func(*vfs.FS) error, sites string) {
	entries, err := os.ReadDir(sites)
	if err != nil {
		t.Fatal(err)
	}
	var halted sync.WaitGroup
	for _, site := range entries {
		n := startNode(t, filepath.Join(sites, site.Name()))
		left, err := strconv.Atoi(strings.TrimSuffix(site.Name(), path.Ext(site.Name())))
		n.ok(err)
		halted.Add(1)
		n.onStep(func(string) {
			if left--; left < 0 {
				halted.Done()
				select {}
			}
		})
		alice := n.as("alice")
		go func() {
			panic(fmt.Sprint(site.Name(), " ran to its end: ", cmp.Or(operation(alice), n.Close())))
		}()
	}
	halted.Wait()
	_ = syscall.Kill(os.Getpid(), syscall.SIGKILL)
	select {}
}

// picture tells, for each entry in the recorded storages, who may do what.
type picture map[string][]string

func (n *node) survey() picture {
	found := picture{}
	n.ok(fs.WalkDir(os.DirFS(n.dir), ".", func(name string, e fs.DirEntry, err error) error {
		if err != nil || !strings.HasPrefix(name, "s/") && !strings.HasPrefix(name, "t/") || strings.Contains(name, engine.ReservedPrefix) {
			return err
		}
		name, rights := "/"+name, []policy.Rights{policy.ReadFile, policy.WriteFile}
		if e.IsDir() {
			rights = []policy.Rights{policy.ReadFolder, policy.WriteFolder}
		}
		found[name] = nil
		for _, user := range []string{"bob", "carol", "dave"} {
			for _, right := range rights {
				decision, err := n.as(user).Check(right, name, "")
				if n.ok(err); decision.Allowed {
					found[name] = append(found[name], fmt.Sprint(user, " ", right))
				}
			}
		}
		return nil
	}))
	return found
}

func (n *node) liesBetween(before, after picture, when string) {
	now := n.survey()
	for name, held := range now {
		for _, right := range held {
			if !slices.Contains(before[name], right) && !slices.Contains(after[name], right) {
				n.t.Errorf("killed %s: %s on %s, as neither before nor after", when, right, name)
			}
		}
	}
	// If the storages are as before or as after, no share is lost either.
	sameShares := func(a, b []string) bool {
		return slices.ContainsFunc(a, isCarols) == slices.ContainsFunc(b, isCarols)
	}
	for _, end := range []picture{before, after} {
		if slices.Equal(slices.Sorted(maps.Keys(now)), slices.Sorted(maps.Keys(end))) &&
			!maps.EqualFunc(now, before, sameShares) && !maps.EqualFunc(now, after, sameShares) {
			n.t.Errorf("killed %s: shares are lost in %q", when, now)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(before)) {
		n.inheritsNothing(name, now, when)
	}
	for _, name := range slices.Sorted(maps.Keys(after)) {
		n.inheritsNothing(name, now, when)
	}
}

func isCarols(right string) bool { return strings.HasPrefix(right, "carol ") }

// inheritsNothing makes a file at name, if that is free and its folder is there.
func (n *node) inheritsNothing(name string, now picture, when string) {
	_, taken := now[name]
	if _, hasFolder := now[path.Dir(name)]; taken || !hasFolder && strings.Count(name, "/") > 2 {
		return
	}
	root := n.as("root")
	n.ok(vfstest.Write(root, name, ""))
	n.ownedBy("root", name)
	shares, err := root.Shares(name, true)
	if n.ok(err); slices.ContainsFunc(shares, func(s vfs.Share) bool { return strings.HasPrefix(s.Path+"/", name+"/") }) {
		n.t.Errorf("killed %s: a new %s inherits from %+v", when, name, shares)
	}
}
