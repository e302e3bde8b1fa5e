package vfs_test

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

func TestSystemsSeeEachOthersChangesAtOnce(t *testing.T) {
	a := furnishedNode(t)
	b := startNode(t, a.dir)
	share := a.share("/s/owned", "carol")
	b.ok(b.read("carol", "/s/owned"))
	b.ok(b.as("alice").Rename("/s/owned", "/t/moved"))
	a.ok(a.read("carol", "/t/moved"))
	a.ownedBy("dave", "/t/moved")
	a.ok(a.as("root").RemoveShare(share.ID))
	b.fails(fs.ErrNotExist, b.read("carol", "/t/moved"))

	a.ok(a.as("alice").Remove("/t/moved"))
	b.ok(vfstest.Write(b.as("bob"), "/t/moved", "bob's"))
	a.fails(fs.ErrNotExist, a.read("dave", "/t/moved"))
}

func TestConcurrentWritersLoseNoRecord(t *testing.T) {
	dir := t.TempDir()
	nodes := []*node{startNode(t, dir), startNode(t, dir), startNode(t, dir)}
	const writers, each = 6, 8
	user := func(writer int) string { return []string{"alice", "bob"}[writer%2] }
	var wg sync.WaitGroup
	for writer := range writers {
		view := nodes[writer%len(nodes)].as(user(writer))
		wg.Go(func() {
			for i := range each {
				name := fmt.Sprintf("/s/%d/%d", i, writer)
				if err := errors.Join(
					view.MkdirAll(path.Dir(name), 0o755), vfstest.Write(view, name+".new", ""),
					vfstest.Err(view.AddShare(vfs.Share{Path: name + ".new", Who: "user:carol", Level: "view"})),
					view.Rename(name+".new", name), vfstest.Write(view, name+".new", ""),
				); err != nil {
					t.Error(err)
				}
			}
		})
	}
	wg.Wait()
	for _, n := range append(nodes, startNode(t, dir)) {
		n.ok(n.as("alice").Chmod("/s/0", 0o755)) // waits for the lock, and so for all that was batched
		for i := range writers * each {
			name := fmt.Sprintf("/s/%d/%d", i/writers, i%writers)
			n.ownedBy(user(i%writers), name)
			n.ownedBy(user(i%writers), name+".new")
			n.ok(n.read("carol", name))
			n.fails(fs.ErrNotExist, n.read("carol", name+".new"))
		}
	}
}

func TestBanHoldsWhileItsFileMovesAbout(t *testing.T) {
	a := furnishedNode(t)
	var done atomic.Bool
	var wg sync.WaitGroup
	for _, n := range []*node{a, startNode(t, a.dir)} {
		bob := n.as("bob")
		wg.Go(func() {
			for !done.Load() {
				if vfstest.Err(bob.Open("/s/f2")) == nil || bob.Copy("/s/f2", "/plain/copy") == nil || bob.Chmod("/s/f2", 0o600) == nil {
					t.Error("bob reached the banned file")
				}
			}
		})
	}
	for range 10 {
		if err := errors.Join(a.as("alice").Rename("/s/f", "/s/f2"), a.as("alice").Rename("/s/f2", "/s/f")); err != nil {
			t.Error(err)
		}
	}
	done.Store(true)
	wg.Wait()
}

func TestNoDecisionWhileABanIsOnItsWay(t *testing.T) {
	a := furnishedNode(t)
	bobs := []*vfs.FS{a.as("bob"), startNode(t, a.dir).as("bob")}
	answers := make(chan error, len(bobs))
	a.onStep(func(step string) {
		if step == "after rename" {
			for _, bob := range bobs {
				go func() { answers <- vfstest.Err(bob.Stat("/s/new")) }()
			}
			time.Sleep(30 * time.Millisecond) // for a wrong answer to be given
		}
	})
	a.ok(a.as("alice").Rename("/s/f", "/s/new"))
	for range bobs {
		a.fails(fs.ErrNotExist, <-answers)
	}
}

func TestLongCopiesAreJudgedAgain(t *testing.T) {
	for name, act := range map[string]func(*vfs.FS) error{
		"copy": func(v *vfs.FS) error { return v.Copy("/plain/p", "/s/empty/new") },
		"move": func(v *vfs.FS) error { return v.Rename("/plain/p", "/s/empty/new") },
		"upload": func(v *vfs.FS) error {
			return vfstest.Err(v.Upload("/s/empty", "new", strings.NewReader("x"), vfs.Cancel))
		},
	} {
		t.Run(name, func(t *testing.T) {
			n := furnishedNode(t)
			n.fails(syscall.EACCES, act(n.as("bob").WithProgress(func(int64) { n.ban("/s/empty", "bob") })))
			if left, err := os.ReadDir(filepath.Join(n.dir, "s/empty")); err != nil || len(left) > 0 {
				t.Fatalf("the folder holds %v, %v", left, err)
			}
			n.ok(act(n.as("alice")))
		})
	}
}

func TestMoveWhoseDraftIsGoneKeepsTheRecords(t *testing.T) {
	n := furnishedNode(t)
	var once sync.Once
	// Setting the draft's mode is the last step before the move takes the ledger again.
	n.onStep(func(step string) {
		if step == "after chmod" {
			once.Do(func() { n.ok(n.as("root").Rename("/t/target", "/t/elsewhere")) })
		}
	})
	n.ok(n.as("alice").Mkdir("/t/target", 0o755))
	n.fails(fs.ErrNotExist, n.as("alice").Rename("/s/f", "/t/target/f"))
	n.ok(n.read("carol", "/s/f"))
	n.ownedBy("dave", "/s/f")
}

func TestRenameBetweenHardLinksKeepsTheBan(t *testing.T) {
	onLinux(t)
	n := furnishedNode(t)
	n.ok(os.Link(filepath.Join(n.dir, "s/f"), filepath.Join(n.dir, "s/link")))
	n.ok(n.as("root").Rename("/s/f", "/s/link"))
	n.ok(n.read("alice", "/s/f"))
	n.fails(fs.ErrNotExist, n.read("bob", "/s/f"))
}

func TestOpenFolderNeverListsWhatIsBanned(t *testing.T) {
	a := furnishedNode(t)
	b := startNode(t, a.dir)
	open := func() afero.File {
		folder, err := b.as("bob").Open("/s/empty")
		b.ok(err)
		t.Cleanup(func() { _ = folder.Close() })
		return folder
	}
	early, late := open(), open()
	a.ok(errors.Join(a.as("alice").Rename("/s/f", "/s/empty/f"), a.as("alice").Rename("/s/owned", "/s/empty/owned")))
	if names, err := early.Readdirnames(0); err != nil || !slices.Equal(names, []string{"owned"}) {
		t.Errorf("bob lists %q, %v", names, err)
	}
	b.ok(b.as("alice").Rename("/s/empty", "/s/renamed"))
	b.fails(syscall.ESTALE, vfstest.Err(late.Readdirnames(0)))
}

func TestSavingByWayOfABackupKeepsTheRecords(t *testing.T) {
	n := furnishedNode(t)
	editor, err := n.as("alice").WithScratch(nil)
	n.ok(err)
	for _, save := range []func() error{
		func() error { return vfstest.Write(editor, "/s/f", "first") },
		func() error { return vfstest.Write(editor, "/s/f", "with an old backup in the way") },
		func() error {
			return errors.Join(vfstest.Write(editor, "/s/next", ""), editor.Rename("/s/next", "/s/f"))
		},
		func() error { return editor.Rename("/s/f~", "/s/f") },
	} {
		n.ok(editor.Rename("/s/f", "/s/f~"))
		n.fails(fs.ErrNotExist, n.read("bob", "/s/f~"))
		n.ok(save())
		n.ownedBy("dave", "/s/f")
		n.ok(n.read("carol", "/s/f"))
		n.fails(fs.ErrNotExist, n.read("bob", "/s/f"))
		n.fails(fs.ErrNotExist, n.read("bob", "/s/f~"))
	}
}
