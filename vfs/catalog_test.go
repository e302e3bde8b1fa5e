package vfs_test

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/catalog"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

func (n *node) failsClosed() {
	n.t.Helper()
	n.await("the failure", func() bool { return n.CatalogError() != nil })
	for _, user := range []string{"root", "alice"} {
		v := n.as(user)
		for _, err := range []error{
			n.read(user, "/s/owned"), vfstest.Err(v.Stat("/s/f")), vfstest.Err(v.Open("/s/d")), vfstest.Write(v, "/s/new", ""),
			v.Mkdir("/s/new", 0o755), v.Remove("/s/f"), v.RemoveAll("/s/d"), v.Rename("/s/f", "/plain/f"), v.Chmod("/s/f", 0o600),
			v.Copy("/s/f", "/plain/f"), v.Copy("/plain/p", "/s/new"), vfstest.Err(v.Upload("/s", "new", strings.NewReader(""), vfs.Cancel)),
			vfstest.Err(v.AddShare(vfs.Share{Path: "/s/f", Who: "everyone", Level: "view"})),
		} {
			n.fails(syscall.EIO, err)
		}
		n.ok(vfstest.Write(v, "/plain/new", ""))
		n.ok(n.read(user, "/plain/p"))
	}
	if _, err := n.Reconcile(false); err == nil {
		n.t.Error("reconciled without a catalog")
	}
}

func (n *node) recovers() {
	n.t.Helper()
	n.await("recovery", func() bool { return n.CatalogError() == nil })
	n.ok(n.read("carol", "/s/g"))
	n.fails(fs.ErrNotExist, n.read("bob", "/s/g"))
	n.ok(n.as("alice").Mkdir("/s/later", 0o755))
	n.ownedBy("alice", "/s/later")
}

func TestMissingCatalogFailsClosed(t *testing.T) {
	t.Parallel()
	n := furnishedNode(t)
	n.ok(os.Rename(n.database(), n.database()+".away"))
	n.failsClosed()
	n.ok(os.Rename(n.database()+".away", n.database()))
	n.recovers()
}

func TestDamagedCatalogFailsClosed(t *testing.T) {
	t.Parallel()
	first := furnishedNode(t)
	first.ok(first.Close()) // which leaves every row in the main file
	sound, err := os.ReadFile(first.database())
	first.ok(err)
	n := startNode(t, first.dir)
	overwrite := func(content []byte) {
		file, err := os.OpenFile(n.database(), os.O_WRONLY, 0)
		n.ok(err)
		n.ok(errors.Join(vfstest.Err(file.Write(content)), file.Close()))
	}
	overwrite(bytes.Repeat([]byte("x"), len(sound)))
	n.failsClosed()
	overwrite(sound)
	n.recovers()
}

func TestUnwritableCatalogChangesNothing(t *testing.T) {
	t.Parallel()
	n := furnishedNode(t)
	n.unwritable.Store(true)
	for _, act := range []func() error{
		func() error { return n.as("alice").Rename("/s/f", "/s/new") },
		func() error {
			return vfstest.Err(n.as("root").AddShare(vfs.Share{Path: "/s/owned", Who: "user:carol", Level: "view"}))
		},
	} {
		n.fails(syscall.EIO, act())
		n.await("reading again", func() bool { return n.CatalogError() == nil })
	}
	n.ok(n.read("carol", "/s/f"))
	n.fails(fs.ErrNotExist, n.read("carol", "/s/owned"))
	n.unwritable.Store(false)
	n.recovers()
}

func TestCatalogThatFailsAfterARenameFinishesItLater(t *testing.T) {
	t.Parallel()
	n := furnishedNode(t)
	n.onStep(func(step string) {
		if step == "after rename" {
			n.unwritable.Store(true)
		}
	})
	n.ok(n.as("alice").Rename("/s/f", "/s/moved"))
	n.failsClosed()
	n.unwritable.Store(false)
	n.recovers()
	n.ok(n.read("carol", "/s/moved"))
	n.fails(fs.ErrNotExist, n.read("bob", "/s/moved"))
}

func (n *node) reconciles(dryRun bool, want ...vfs.Stale) {
	n.t.Helper()
	if got, err := n.Reconcile(dryRun); err != nil || !slices.Equal(got, want) {
		n.t.Fatalf("reconciling gave %+v, %v; want %+v", got, err, want)
	}
}

func TestReconcile(t *testing.T) {
	n := furnishedNode(t)
	n.reconciles(false)
	disk := func(name string) string { return filepath.Join(n.dir, name) }
	n.ok(errors.Join(os.RemoveAll(disk("s/d")), os.Remove(disk("s/f")), os.Mkdir(disk("s/f"), 0o755), os.Remove(disk("s/owned"))))
	stale := []vfs.Stale{{Path: "/s/d", Shares: 4}, {Path: "/s/f", Shares: 2}, {Path: "/s/owned"}}
	n.reconciles(true, stale...)
	n.reconciles(false, stale...)
	n.reconciles(false)

	n.ok(os.WriteFile(disk("s/owned"), nil, 0o644))
	for _, n := range []*node{n, startNode(t, n.dir)} {
		n.ownedBy("", "/s/owned")
		n.ok(n.read("carol", "/s/g"))
		n.fails(fs.ErrNotExist, n.read("bob", "/s/g"))
	}
}

func TestReconcilePassesOverAnOfflineStorage(t *testing.T) {
	n, spec := furnishedNode(t), ledgerSpec()
	spec.Storages["s"] = policy.Storage{Sharing: true, Offline: true}
	n.ok(n.Reload(spec, nil))
	n.ok(os.Rename(filepath.Join(n.dir, "s/f"), filepath.Join(n.dir, "away")))
	n.reconciles(false)
	n.ok(os.Rename(filepath.Join(n.dir, "away"), filepath.Join(n.dir, "s/f")))
	n.ok(n.Reload(ledgerSpec(), nil))
	n.fails(fs.ErrNotExist, n.read("bob", "/s/f"))
}

func TestReloadBringsTheFirstCatalog(t *testing.T) {
	plain := fullRights()
	plain.Users["carol"] = policy.User{}
	s := vfstest.NewSite(t, localDisk, plain, "s/f")
	alice, carol := s.View("alice"), s.View("carol")
	open := func() *vfs.Catalog {
		store, err := catalog.Open(filepath.Join(t.TempDir(), "catalog.db"))
		s.OK(err)
		t.Cleanup(func() { s.OK(store.Close()) })
		return store
	}
	if s.Reload(vfstest.Recording(plain), nil) == nil {
		t.Fatal("sharing was switched on without a catalog")
	}
	s.OK(s.Reload(vfstest.Recording(plain), nil, vfs.WithCatalog(open())))
	s.OK(vfstest.Err(alice.AddShare(vfs.Share{Path: "/s/f", Who: "user:carol", Level: "view"})))
	s.Reads(carol, "/s/f", "s/f")
	if s.Reload(plain, nil, vfs.WithCatalog(open())) == nil {
		t.Fatal("a second catalog was taken")
	}
	s.OK(s.Reload(plain, nil))
	s.Is(syscall.ENOENT, vfstest.Err(carol.Open("/s/f")))
	s.OK(s.Reload(vfstest.Recording(plain), nil))
	s.Reads(carol, "/s/f", "s/f")
}

func TestReloadFoldsTheRecords(t *testing.T) {
	n, folded := furnishedNode(t), ledgerSpec()
	folded.Storages["s"] = policy.Storage{Sharing: true, Fold: policy.FoldCase}
	n.ok(vfstest.Write(n.as("alice"), "/s/F", ""))
	if same, _ := afero.ReadFile(n.as("alice"), "/s/f"); len(same) == 0 {
		t.Skip("the disk takes f and F for one name")
	}
	if err := n.Reload(folded, nil); err == nil || !strings.Contains(err.Error(), "one name") {
		t.Fatalf("folding two records into one gave %v", err)
	}
	n.ok(n.read("bob", "/s/F"))
	n.ok(n.as("alice").Remove("/s/F"))
	n.ok(n.Reload(folded, nil))
	n.ok(os.WriteFile(filepath.Join(n.dir, "s/F"), nil, 0o644))
	n.ok(n.read("carol", "/s/F"))
	n.fails(fs.ErrNotExist, n.read("bob", "/s/F"))
}
