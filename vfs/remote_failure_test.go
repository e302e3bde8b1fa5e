package vfs_test

import (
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
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

// cut runs act as alice, losing the connection at a step, and then mends it.
func (n farNode) cut(step, suffix string, act func(*vfs.FS) error) {
	n.t.Helper()
	n.far.cutAt(step, suffix)
	n.fails(syscall.EIO, act(n.as("alice")))
	n.far.mend()
}

func (n farNode) hasVersions(name string, want ...string) {
	n.t.Helper()
	if got, err := versionTexts(n.as("root"), name); err != nil || !slices.Equal(got, want) {
		n.t.Fatalf("%s has the versions %q, %v; want %q", name, got, err, want)
	}
}

func TestParkedIntentShutsOnlyItsStorage(t *testing.T) {
	a := furnishedFarNode(t, false)
	root := a.as("root")
	a.ok(errors.Join(root.CreateCollection("c"), vfstest.Err(root.AddToCollection("c", "/s/f")), vfstest.Write(root, "/t/new", "")))
	share := a.share("/s/owned", "carol")
	writer, err := root.OpenFile("/s/f", os.O_WRONLY, 0)
	a.ok(err)
	running := a.peer()
	a.far.cutAt("renamed", "")
	a.fails(syscall.EIO, a.as("alice").Rename("/s/f", "/s/new"))
	started := a.peer()
	if calls := started.far.calls.Load(); calls != 0 {
		t.Errorf("opening made %d remote calls", calls)
	}
	nodes := []farNode{a, running, started}
	for _, n := range nodes {
		// Only the look that would finish the intent fails, so the rest is the ledger's doing.
		n.far.mend()
		n.far.on(func(step, name string) error { return map[string]error{"lstat f": syscall.EIO}[step+" "+name] })
		root := n.as("root")
		for _, err := range []error{
			n.read("bob", "/s/new"), n.read("root", "/s/g"), n.read("root", "/@collections/c/f"), vfstest.Err(root.Open("/s")),
			vfstest.Write(root, "/s/other", ""), root.Rename("/t/near", "/s/near"), root.RemoveShare(share.ID), root.DeleteCollection("c"),
			vfstest.Err(root.Shares("/", true)), vfstest.Err(root.Versions("/s/g")), vfstest.Err(root.DeletedFiles("/")),
			vfstest.Err(root.TransferOwnership("/", "dave", "bob")), vfstest.Err(n.Reconcile(false)),
			vfstest.Err(root.AddToCollection("c", "/t/new")), // it would take the name that /s/f is getting
		} {
			n.fails(syscall.EIO, err)
		}
		var faulty, found []string
		for f, err := range root.Find("/", vfs.Query{Name: "near"}) {
			if err != nil {
				faulty = append(faulty, f.Path)
			} else {
				found = append(found, f.Path)
			}
		}
		if !slices.Equal(faulty, []string{"/@collections/c", "/s"}) || !slices.Equal(found, []string{"/t/near"}) {
			t.Errorf("found %q, and failed at %q", found, faulty)
		}
		n.ok(errors.Join(n.CatalogError(), n.read("carol", "/t/near"), root.Mkdir("/t/d", 0o755), root.Remove("/t/d")))
		n.ok(root.RemoveShare(n.share("/t/near", "dave").ID))
	}
	a.fails(syscall.EIO, vfstest.Err(writer.WriteString("unkept")))
	a.ok(writer.Close())

	started.far.mend()
	started.whole("/s/new")
	for _, n := range nodes {
		n.whole("/s/new")
		n.ok(n.read("root", "/@collections/c/new"))
	}
}

func TestIntentOnAnOfflineStorageIsParked(t *testing.T) {
	n, offline := furnishedNode(t), farSpec(func(s *policy.Storage) { s.Offline = true })
	n.onStep(func(step string) { n.unwritable.Store(n.unwritable.Load() || step == "after rename") })
	n.ok(n.as("alice").Rename("/s/f", "/s/moved"))
	later := startFarNodeWith(t, n.dir, &farDriver{}, offline)
	later.ok(later.as("alice").Mkdir("/t/d", 0o755))
	later.ok(later.Reload(ledgerSpec(), nil))
	later.whole("/s/moved")
}

func TestWhatAFailedCallMadeHasItsOwner(t *testing.T) {
	bothKindsOfRename(t, func(_ *testing.T, n farNode) {
		n.cut("created", "file", func(v *vfs.FS) error { return vfstest.Write(v, "/s/file", "") })
		n.cut("created", "folder", func(v *vfs.FS) error { return v.Mkdir("/s/folder", 0o755) })
		n.cut("renamed", "upload", uploading("upload"))
		n.cut("renamed", "copy", func(v *vfs.FS) error { return v.Copy("/s/d", "/s/copy") })
		n.cut("renamed", "renamed", renaming("/s/owned", "/s/renamed"))
		for _, name := range []string{"/s/file", "/s/folder", "/s/upload", "/s/copy/x"} {
			n.ownedBy("alice", name)
		}
		n.ownedBy("dave", "/s/renamed")

		n.cut("mkdir", "never", func(v *vfs.FS) error { return v.Mkdir("/s/never", 0o755) })
		n.fails(fs.ErrNotExist, n.read("alice", "/s/never"))
		n.reconciles(true)
	})
}

func TestRenameThatLandsAfterItHasFailedKeepsItsBans(t *testing.T) {
	n := furnishedFarNode(t, false)
	n.cut("rename", "", renaming("/s/d", "/s/new"))
	n.whole("/s/d/sub/y")
	n.ok(os.Rename(filepath.Join(n.dir, "s/d"), filepath.Join(n.dir, "s/new")))
	n.banned("/s/new", "/s/new/sub/y")
}

func TestDeleteThatLandsAfterItHasFailedKeepsItsVersion(t *testing.T) {
	n := furnishedFarNode(t, false)
	n.far.on(func(step, name string) error { return map[string]error{"unlink f": syscall.EIO}[step+" "+name] })
	n.fails(syscall.EIO, n.as("alice").Remove("/s/f"))
	n.ok(os.Remove(filepath.Join(n.dir, "s/f")))
	n.hasVersions("/s/f", "/s/f")

	n.far.on(func(step, name string) error { return map[string]error{"unlink g": syscall.EACCES}[step+" "+name] })
	n.fails(syscall.EACCES, n.as("alice").Remove("/s/g"))
	n.hasVersions("/s/g")
}

func TestFileLeftUnderBothNamesIsBannedAtBothAndCanBeRenamedAgain(t *testing.T) {
	n := furnishedFarNode(t, true)
	n.ok(vfstest.Write(n.as("alice"), "/s/f", "second"))
	n.cut("delete", "", renaming("/s/f", "/s/new"))
	other := n.peer()
	other.whole("/s/f")
	other.banned("/s/new")
	other.fails(fs.ErrNotExist, other.read("carol", "/s/new"))
	other.ban("/s/new", "dave")

	n.ok(n.as("alice").Rename("/s/f", "/s/new"))
	other.whole("/s/new")
	other.hasVersions("/s/new", "/s/f")
	other.fails(fs.ErrNotExist, other.read("dave", "/s/new"))
	if shares, err := n.as("root").Shares("/s/new", false); err != nil || len(shares) != 3 {
		t.Errorf("its shares are %+v, %v", shares, err)
	}
	n.reconciles(true)
}

func TestFolderRenameThatBreaksOffLeavesTheRecordsWithTheWholeCopy(t *testing.T) {
	for name, c := range map[string]struct {
		step, at, whole, part string
		errno                 error
	}{
		"cut while copying":      {"copy", "x", "/s/d", "/s/empty", syscall.EIO},
		"cut before deleting":    {"delete", "x", "/s/d", "/s/empty", syscall.EIO},
		"cut while deleting":     {"delete", "y", "/s/empty", "/s/d", syscall.EIO},
		"refused while deleting": {"delete", "y", "/s/empty", "/s/d", syscall.EACCES},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			n := furnishedFarNode(t, true)
			alice := n.as("alice")
			n.ok(vfstest.Write(alice, "/s/d/x", "second"))
			n.far.on(func(step, name string) error {
				if step == c.step && strings.HasSuffix(name, "/"+c.at) {
					return c.errno
				}
				return nil
			})
			n.fails(c.errno, alice.Rename("/s/d", "/s/empty"))
			n.far.mend()
			other := n.peer()
			other.whole(c.whole + "/x")
			other.hasVersions(c.whole+"/x", "/s/d/x")
			other.banned(c.part, c.part+"/sub/y")
			// Nor does it have the share of the folder that it replaced.
			other.fails(fs.ErrNotExist, other.read("carol", c.part+"/sub/y"))

			n.fails(syscall.ENOTEMPTY, alice.Rename("/s/d", "/s/empty"))
			n.ok(alice.Rename("/s/d/sub/y", "/s/empty/sub/y"))
			other.whole("/s/empty/sub/y")
		})
	}
}

func TestRenameByCopyThatIsNeverRecordedIsFinishedByAnother(t *testing.T) {
	n := furnishedFarNode(t, true)
	n.far.on(func(step, _ string) error {
		n.unwritable.Store(n.unwritable.Load() || step == "renamed")
		return nil
	})
	n.ok(n.as("alice").Rename("/s/d", "/s/new"))
	other := n.peer()
	other.whole("/s/new/sub/y")
	other.reconciles(true)
}

func TestFailedMoveToARemoteStorageLeavesTheSourceWhole(t *testing.T) {
	bothKindsOfRename(t, func(t *testing.T, n farNode) {
		alice := n.as("alice")
		n.ok(alice.Rename("/s/d", "/t/d"))
		n.cut("renamed", "/new", renaming("/t/d", "/s/empty/new"))
		n.whole("/t/d/sub/y")
		n.banned("/s/empty/new", "/s/empty/new/sub/y")

		n.ok(alice.Rename("/t/d", "/s/again"))
		if n.whole("/s/again/sub/y"); n.onDisk("t/d") {
			t.Error("the source is left")
		}
		n.cut("unlink", "/y", renaming("/s/again", "/t/back"))
		n.whole("/t/back/sub/y")
		n.banned("/s/again/sub/y")
	})
}

func TestFailedRestoreAndSaveKeepTheBans(t *testing.T) {
	n := furnishedFarNode(t, true)
	n.ok(n.as("alice").Remove("/s/f"))
	n.cut("delete", "", func(v *vfs.FS) error { return v.RestoreVersion("/s/f", 0) })
	n.banned("/s/f")
	n.hasVersions("/s/f", "/s/f")

	editor, err := n.as("alice").WithScratch(nil)
	n.ok(err)
	n.ok(errors.Join(editor.Rename("/s/g", "/s/g~"), afero.WriteFile(editor, "/s/next", nil, 0o644)))
	n.cut("delete", "next", func(*vfs.FS) error { return editor.Rename("/s/next", "/s/g") })
	n.banned("/s/g", "/s/g~")
}
