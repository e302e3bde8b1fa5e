package vfs_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

// unprobedNode states no fold for s, and hides /s/secret.
func unprobedNode(t *testing.T, far *farDriver, readOnly bool, names ...string) (farNode, policy.Spec) {
	onLinux(t)
	spec := vfstest.With(farSpec(func(s *policy.Storage) { *s = policy.Storage{ReadOnly: readOnly} }), hiding("/s/secret"))
	n := startFarNodeWith(t, t.TempDir(), far, spec)
	for _, name := range names {
		n.ok(os.WriteFile(filepath.Join(far.dir, name), []byte(name), 0o644))
	}
	return n, spec
}

func TestRemoteStorageIsProbedAtFirstUse(t *testing.T) {
	for _, readOnly := range []bool{false, true} {
		n, spec := unprobedNode(t, &farDriver{}, readOnly, "open", "secret")
		n.ok(n.Reload(spec, nil))
		n.ok(vfstest.Err(n.as("alice").Sub("/s")))
		if top, err := afero.ReadDir(n.as("alice"), "/"); err != nil || len(top) != 3 || n.far.calls.Load() != 0 {
			t.Fatalf("the top lists %d storages, %v, after %d remote calls", len(top), err, n.far.calls.Load())
		}
		n.far.down.Store(true)
		n.fails(syscall.EIO, n.read("alice", "/s/open"))
		n.fails(syscall.ENOENT, n.read("carol", "/s/open"))
		n.far.mend()
		n.ok(n.read("alice", "/s/open"))
		n.fails(syscall.ENOENT, n.read("alice", "/s/secret"))
		before := n.far.calls.Load()
		if n.ok(n.read("alice", "/s/open")); n.far.calls.Load() != before+1 {
			t.Error("it is probed again")
		}
	}
}

func TestRemoteStorageThatFoldsIsShutUntilThatIsStated(t *testing.T) {
	for _, readOnly := range []bool{false, true} {
		n, spec := unprobedNode(t, &farDriver{folds: true}, readOnly, "open", "secret")
		alice, mentions := explaining(t, n.as("alice"))
		n.far.cutAt("lstat", "") // a probe that breaks off proves nothing
		n.fails(syscall.EIO, n.read("alice", "/s/SECRET"))
		n.far.mend()
		n.fails(syscall.EIO, vfstest.Err(alice.Open("/s/SECRET")))
		mentions("set fold")
		n.fails(syscall.EIO, vfstest.Err(alice.Open("/s")))
		n.fails(syscall.EIO, vfstest.Err(alice.Check(policy.ReadFile, "/s/SECRET", "")))

		spec.Storages["s"] = policy.Storage{Fold: policy.FoldCase}
		n.ok(n.Reload(spec, nil))
		n.ok(n.read("alice", "/s/OPEN"))
		n.fails(syscall.ENOENT, n.read("alice", "/s/SECRET"))
	}
}

func TestReadOnlyRemoteStorageIsNotGuessedAt(t *testing.T) {
	n, _ := unprobedNode(t, &farDriver{folds: true}, true)
	n.ok(vfstest.Err(afero.ReadDir(n.as("alice"), "/s")))
	n.ok(os.WriteFile(filepath.Join(n.far.dir, "2025"), nil, 0o644))
	n.fails(syscall.EIO, n.read("alice", "/s/2025"))
}

func TestCopyWithinAStorageIsCloned(t *testing.T) {
	n := furnishedFarNode(t, true)
	var reported int64
	alice := n.as("alice").WithProgress(func(bytes int64) { reported += bytes })
	copies := func(from, to, file, content string, clones int32, bytes int64) {
		t.Helper()
		reported = 0
		n.far.clones.Store(0)
		n.ok(alice.Copy(from, to))
		if got, _ := afero.ReadFile(alice, file); string(got) != content || n.far.clones.Load() != clones || reported != bytes {
			t.Errorf("%s holds %q after %d clones, with %d bytes reported", file, got, n.far.clones.Load(), reported)
		}
		n.ownedBy("alice", file)
	}
	copies("/s/d", "/s/e", "/s/e/sub/y", "/s/d/sub/y", 2, 16)
	copies("/t/near", "/s/near", "/s/near", "near", 0, 4)
	n.far.on(func(step, _ string) error { return map[string]error{"clone": syscall.ENOTSUP}[step] })
	copies("/s/f", "/s/written", "/s/written", "/s/f", 0, 4)
}

func TestLostStorageGivesEIOAndBetraysNothing(t *testing.T) {
	n := furnishedFarNode(t, false)
	alice, carol := n.as("alice"), n.as("carol")
	n.ok(errors.Join(alice.CreateCollection("c"), vfstest.Err(alice.AddToCollection("c", "/s/f"))))
	folder, err := alice.Open("/s/d")
	n.ok(err)
	defer func() { _ = folder.Close() }()
	n.far.down.Store(true)
	for _, err := range []error{
		n.read("carol", "/s/f"), vfstest.Err(carol.Stat("/s/d")), n.read("alice", "/@collections/c/f"), vfstest.Err(folder.Readdirnames(0)),
		alice.RemoveAll("/s/d"), alice.MkdirAll("/s/a/b", 0o755), alice.Rename("/t/near", "/s/near"), vfstest.Err(alice.Versions("/s/f")),
		vfstest.Err(alice.Upload("/s", "new", strings.NewReader(""), vfs.Rename)),
		// What is banned answers like what is missing.
		n.read("bob", "/s/d/x"), n.read("bob", "/s/missing/x"),
	} {
		n.fails(syscall.EIO, err)
	}
	n.ok(n.read("carol", "/t/near"))
	n.ok(vfstest.Err(afero.ReadDir(carol, "/")))
	stranger, err := n.For(policy.Identity{Name: "stranger"})
	n.ok(err)
	n.fails(syscall.ENOENT, vfstest.Err(stranger.Open("/s/f")))
	n.fails(syscall.EACCES, stranger.Remove("/s/f"))
}

func TestSilentStorageHoldsUpNoChangeToAnother(t *testing.T) {
	spec := ledgerSpec()
	for name := range spec.Storages {
		spec.Storages[name] = policy.Storage{Fold: policy.FoldNone}
	}
	for name, slow := range map[string]struct{ step, from, to string }{
		"rename":       {"rename", "/s/f", "/s/g"},
		"planning":     {"lstat", "/t/f", "/s/g"},
		"moving there": {"rename", "/t/f", "/s/g"},
		"moving away":  {"unlink", "/s/f", "/t/g"},
	} {
		t.Run(name, func(t *testing.T) {
			n := startFarNodeWith(t, t.TempDir(), &farDriver{}, spec)
			alice := n.as("alice")
			n.ok(vfstest.Write(alice, slow.from, "moved"))
			finish := n.far.stallAt(t, slow.step, func() error { return alice.Rename(slow.from, slow.to) })
			n.promptly(func() error {
				return errors.Join(vfstest.Write(alice, "/t/a", ""), alice.Rename("/t/a", "/t/b"), alice.Rename("/t/b", "/plain/c"))
			})
			n.ok(finish())
			n.ok(n.read("alice", slow.to))
		})
	}
}

func TestSourceThatChangesWhileItsCopyIsNamedStays(t *testing.T) {
	n := furnishedFarNode(t, true)
	alice := n.as("alice")
	finish := n.far.stallAt(t, "copy", func() error { return alice.Rename("/t/near", "/s/near") })
	n.ok(os.WriteFile(filepath.Join(n.dir, "t/near"), []byte("written meanwhile"), 0o644))
	n.fails(syscall.EBUSY, finish())
	if content, _ := afero.ReadFile(alice, "/t/near"); string(content) != "written meanwhile" {
		t.Errorf("the source holds %q", content)
	}
}

func TestLongRenameHoldsUpOnlyReadsOfItsStorage(t *testing.T) {
	a := furnishedFarNode(t, true)
	b := a.peer()
	finish := a.far.stallAt(t, "delete", func() error { return a.as("alice").Rename("/s/d", "/s/new") })
	answers := make(chan error, 2)
	for _, n := range []farNode{a, b} {
		carol, bob := n.as("carol"), n.as("bob")
		n.promptly(func() error { return vfstest.Err(carol.Metadata("/t/near")) })
		go func() { answers <- vfstest.Err(bob.Open("/s/new/x")) }()
		n.promptly(func() error {
			return errors.Join(n.read("carol", "/t/near"), vfstest.Err(afero.ReadDir(bob, "/t")), vfstest.Write(bob, "/plain/p", ""))
		})
	}
	a.ok(finish())
	for _, n := range []farNode{a, b} {
		n.fails(fs.ErrNotExist, <-answers)
		n.whole("/s/new/sub/y")
	}
}

func TestUnrecordedStorageNeverWaitsForTheCatalog(t *testing.T) {
	n := furnishedNode(t)
	bob, far := n.as("bob"), farNode{node: n}
	n.onStep(func(step string) {
		if step == "after rename" {
			far.promptly(func() error { return vfstest.Err(afero.ReadFile(bob, "/plain/p")) })
		}
	})
	n.ok(n.as("alice").Rename("/s/f", "/s/new"))
}
