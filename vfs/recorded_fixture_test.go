package vfs_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/catalog"
	"github.com/fencefs/fencefs/vfs/internal/driver"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
	"github.com/fencefs/fencefs/vfs/localfs"
)

// ledgerSpec records s and t, but not plain. Alice and bob hold every right in all
// three. Carol and dave have no mount, and so only what the catalog gives them.
func ledgerSpec() policy.Spec {
	spec := vfstest.Spec(vfstest.Everything, "/s", "/t", "/plain")
	recorded := policy.Storage{Sharing: true, Owners: "manage", Fold: policy.FoldNone}
	spec.Storages = map[string]policy.Storage{"s": recorded, "t": recorded, "plain": {Fold: policy.FoldNone}}
	spec.Users["carol"], spec.Users["dave"] = policy.User{}, policy.User{}
	return spec
}

// node is one of the systems that share the storages and the catalog in a folder.
type node struct {
	*vfs.System
	t   testing.TB
	dir string
	// step is called before and after each change to a storage or to the catalog.
	step atomic.Pointer[func(name string)]
	// unwritable makes the catalog's writes fail, as on a full disk.
	unwritable atomic.Bool
}

func startNode(t testing.TB, dir string) *node {
	t.Helper()
	n, storages := &node{t: t, dir: dir}, map[string]afero.Fs{}
	for name := range ledgerSpec().Storages {
		n.ok(os.MkdirAll(filepath.Join(dir, name), 0o755))
		backing, err := localfs.New(filepath.Join(dir, name))
		n.ok(err)
		storages[name] = steppingFs{backing, &steppingDriver{driver.For(backing), n}}
	}
	store, err := catalog.Open(n.database())
	n.ok(err)
	n.System, err = vfs.New(ledgerSpec(), storages, withStore(steppingStore{storeOf(store), n}))
	n.ok(err)
	t.Cleanup(func() { _ = n.Close() })
	return n
}

// furnishedNode has entries of dave's that are shared with carol and banned for
// bob: the files /s/f and /s/g, the folder /s/d, and /s/d/sub/y in its own right.
// /s/owned is only dave's, and /s/empty only shared.
func furnishedNode(t testing.TB) *node {
	t.Helper()
	n := startNode(t, t.TempDir())
	alice := n.as("alice")
	n.ok(alice.MkdirAll("/s/d/sub", 0o755))
	n.ok(alice.Mkdir("/s/empty", 0o755))
	for _, name := range []string{"/s/f", "/s/g", "/s/d/x", "/s/d/sub/y", "/s/owned", "/plain/p"} {
		n.ok(vfstest.Write(alice, name, name))
	}
	n.ok(vfstest.Err(n.as("root").TransferOwnership("/", "alice", "dave")))
	for _, name := range []string{"/s/f", "/s/g", "/s/d", "/s/d/sub/y"} {
		n.share(name, "carol")
		n.ban(name, "bob")
	}
	n.share("/s/empty", "carol")
	return n
}

func (n *node) database() string { return filepath.Join(n.dir, "catalog.db") }

func (n *node) ok(err error) {
	n.t.Helper()
	if err != nil {
		n.t.Fatalf("unexpected error: %v", err)
	}
}

func (n *node) fails(want, err error) {
	n.t.Helper()
	if !errors.Is(err, want) {
		n.t.Fatalf("got the error %v, want %q", err, want)
	}
}

func (n *node) as(user string) *vfs.FS {
	n.t.Helper()
	view, err := n.As(user)
	n.ok(err)
	return view
}

func (n *node) share(name, user string) vfs.Share {
	n.t.Helper()
	share, err := n.as("root").AddShare(vfs.Share{Path: name, Who: "user:" + user, Level: "view"})
	n.ok(err)
	return share
}

func (n *node) ban(name, user string) {
	n.t.Helper()
	n.ok(vfstest.Err(n.as("root").AddShare(vfs.Share{Path: name, Who: "user:" + user, Level: "manage,administer", Deny: true, Stop: true})))
}

func (n *node) read(user, name string) error { return vfstest.Err(afero.ReadFile(n.as(user), name)) }

func (n *node) ownedBy(owner, name string) {
	n.t.Helper()
	if got, err := n.as("root").Owner(name); err != nil || got != owner {
		n.t.Fatalf("the owner of %s is %q, %v; want %q", name, got, err, owner)
	}
}

// await waits for what the ledger does in the background.
func (n *node) await(what string, done func() bool) {
	n.t.Helper()
	for deadline := time.Now().Add(20 * time.Second); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			n.t.Fatalf("waited in vain for %s; the catalog's error is %v", what, n.CatalogError())
		}
	}
}

func (n *node) onStep(step func(name string)) { n.step.Store(&step) }

// around takes the step before a change, and returns the one after it.
func (n *node) around(change string) func() {
	step := n.step.Load()
	if step == nil {
		return func() {}
	}
	(*step)("before " + change)
	return func() { (*step)("after " + change) }
}

func storeOf(c *vfs.Catalog) ledger.Store { return (*ledger.Sealed)(c).Store() }

func withStore(s ledger.Store) vfs.Option { return vfs.WithCatalog((*vfs.Catalog)(ledger.Seal(s))) }

type steppingStore struct {
	ledger.Store
	node *node
}

func (s steppingStore) Write(w ledger.Write) (int64, error) {
	defer s.node.around("write")()
	if s.node.unwritable.Load() {
		return 0, fs.ErrPermission
	}
	return s.Store.Write(w)
}

type steppingFs struct {
	afero.Fs
	driver *steppingDriver
}

func (s steppingFs) Driver() driver.Driver { return s.driver }

type steppingDriver struct {
	driver.Driver
	node *node
}

func (d *steppingDriver) Open(name string, flag int, perm fs.FileMode) (driver.File, driver.Info, error) {
	if flag&os.O_CREATE != 0 {
		defer d.node.around("create")()
	}
	return d.Driver.Open(name, flag, perm)
}

func (d *steppingDriver) Mkdir(name string, perm fs.FileMode) error {
	defer d.node.around("mkdir")()
	return d.Driver.Mkdir(name, perm)
}

func (d *steppingDriver) Unlink(name string) error {
	defer d.node.around("unlink")()
	return d.Driver.Unlink(name)
}

func (d *steppingDriver) Rmdir(name string) error {
	defer d.node.around("rmdir")()
	return d.Driver.Rmdir(name)
}

func (d *steppingDriver) Rename(from, to string, replace bool) error {
	defer d.node.around("rename")()
	return d.Driver.Rename(from, to, replace)
}

func (d *steppingDriver) Chmod(name string, mode fs.FileMode) error {
	defer d.node.around("chmod")()
	return d.Driver.Chmod(name, mode)
}
