package vfs_test

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

func ExampleSystem_Access() {
	sys, _ := exampleSystem()
	for row, err := range sys.Access("/", 1, []string{"alice"}, time.Now()) {
		if err != nil {
			panic(err)
		}
		alice := row.Users[0]
		fmt.Println(row.Path, alice.Rights.Has(policy.WriteFile), alice.Reasons[0].Text)
	}
	// Output:
	// /media false outside every mount of alice
	// /media/board false outside every mount of alice
	// /media/team true granted by groups.editors.permissions.default, in the mount /media/team
}

// accessIs compares rows, written "PATH KIND[!] LEVEL[*BY]...". "!" is an error, and BY an exception.
func (n *node) accessIs(name string, depth int, user string, want ...string) {
	n.t.Helper()
	var got []string
	for row, err := range n.Access(name, depth, []string{user}, time.Now()) {
		n.ok(err)
		line := row.Path + " " + row.Kind
		if row.Err != nil {
			line += "!"
		}
		for _, a := range row.Users {
			line += " " + a.Level
			for _, r := range a.Exceptions {
				line += "*" + r.By
			}
		}
		got = append(got, strings.TrimSpace(line))
	}
	if !slices.Equal(got, want) {
		n.t.Errorf("access to %s for %s:\n got %q\nwant %q", name, user, got, want)
	}
}

func (n *node) accessError(name string, users ...string) error {
	for _, err := range n.Access(name, 1, users, time.Now()) {
		return err
	}
	return nil
}

func TestAccessFollowsTheCatalog(t *testing.T) {
	t.Parallel()
	n := furnishedNode(t)
	n.accessIs("/s", 0, "carol", "/s folder none", "/s/d folder view", "/s/d/sub folder view", "/s/d/sub/y file view",
		"/s/empty folder view", "/s/f file view", "/s/g file view")
	n.accessIs("/s/d/x", 0, "bob", "/s/d/x file none")
	n.accessIs("/s/owned", 0, "dave", "/s/owned file manage")

	alice, root := n.as("alice"), n.as("root")
	n.ok(alice.Mkdir("/t/in", 0o755))
	n.ok(vfstest.Write(alice, "/t/in/f", "f"))
	n.accessIs("/t", 1, "dave", "/t folder none", "/t/in folder none")
	n.ok(root.SetOwner("/t/in/f", "dave"))
	n.accessIs("/t", 1, "dave", "/t folder none*owner", "/t/in folder none*owner")

	n.ok(root.CreateCollection("c"))
	n.ok(vfstest.Err(root.AddToCollection("c", "/t/in/f")))
	n.accessIs("/t", 0, "carol", "/t folder none")
	n.share("/@collections/c", "carol")
	n.accessIs("/t", 0, "carol", "/t folder none*collection")

	n.ok(vfstest.Err(root.AddShare(vfs.Share{Path: "/t/in", Who: "guest", Level: "view", Applies: policy.Subfolders})))
	n.accessIs("/t/in", 0, "guest", "/t/in folder none*share")
	n.ok(vfstest.Err(root.AddShare(vfs.Share{Path: "/t/in", Who: "owner", Level: "writeFile", Deny: true})))
	n.accessIs("/t", 0, "dave", "/t folder none*owner", "/t/in folder none*share*owner")
}

func TestAccessJudgesALinkByItsTarget(t *testing.T) {
	t.Parallel()
	n := furnishedNode(t)
	n.ok(os.Symlink("d", filepath.Join(n.dir, "s", "link")))
	n.ok(os.Symlink("../t", filepath.Join(n.dir, "s", "out")))
	n.accessIs("/s/link/x", 0, "bob", "/s/d/x file none")
	if err := n.accessError("/s/out", "bob"); err == nil || !strings.Contains(err.Error(), "nobody can follow it") {
		t.Errorf("a link out of its storage gives %v", err)
	}

	spec := ledgerSpec()
	spec.Users["carol"] = policy.User{Mounts: []string{"/plain/link/deep", "/plain/p/below"}}
	n.ok(os.Symlink(".", filepath.Join(n.dir, "plain", "link")))
	n.ok(n.Reload(spec, nil))
	n.accessIs("/plain", 3, "dave", "/plain folder none", "/plain/link link", "/plain/link/deep link",
		"/plain/p file none", "/plain/p/below missing none")
}

func TestAccessHasOneRowForAllSpellings(t *testing.T) {
	t.Parallel()
	n, spec := startNode(t, t.TempDir()), ledgerSpec()
	spec.Storages["plain"] = policy.Storage{Fold: policy.FoldCase}
	spec.Users["carol"] = policy.User{Mounts: []string{"/plain/TEAM/new"}, Permissions: policy.Permissions{Default: policy.Table{Level: "view"}}}
	n.ok(n.Reload(spec, nil))
	n.ok(n.as("alice").Mkdir("/plain/Team", 0o755))
	n.accessIs("/plain", 1, "carol", "/plain folder none", "/plain/Team folder none", "/plain/Team/new missing view")
}

func TestAccessToWhatCannotBeReadIsNotNone(t *testing.T) {
	t.Parallel()
	n := furnishedFarNode(t, false)
	n.far.down.Store(true)
	before := n.far.calls.Load()
	n.accessIs("/s/d", 2, "carol", "/s/d unknown! view", "/s/d/sub unknown! view", "/s/d/sub/y unknown! view")
	if calls := n.far.calls.Load() - before; calls != 1 {
		t.Errorf("a lost storage is asked %d times", calls)
	}

	n.far.mend()
	n.ok(os.Rename(n.database(), n.database()+".away"))
	n.await("the catalog to be missed", func() bool { return n.CatalogError() != nil })
	n.accessIs("/t", 1, "carol", "/t unknown!", "/t/near unknown!")
	n.accessIs("/plain", 1, "carol", "/plain folder none")

	folding, _ := unprobedNode(t, &farDriver{folds: true}, false, "open")
	folding.accessIs("/s/OPEN", 0, "alice", "/s/OPEN unknown!")
}

func TestAccessRefusesBadRequests(t *testing.T) {
	t.Parallel()
	n := startNode(t, t.TempDir())
	n.fails(fs.ErrInvalid, n.accessError("/", "nobody"))
	n.fails(fs.ErrInvalid, n.accessError("/nowhere", "alice"))
	n.fails(fs.ErrInvalid, n.accessError("/@collections/c", "alice"))
	n.fails(syscall.ENAMETOOLONG, n.accessError("/s/"+strings.Repeat("x/", 4096), "alice"))

	many := slices.Repeat([]string{"carol"}, 2000) // which leaves room for 500 rows
	for i := range 499 {
		n.ok(os.Mkdir(filepath.Join(n.dir, "plain", fmt.Sprint(i)), 0o755))
	}
	n.ok(n.accessError("/plain", many...))
	n.ok(os.Mkdir(filepath.Join(n.dir, "plain", "more"), 0o755))
	n.fails(fs.ErrInvalid, n.accessError("/plain", many...))
}
