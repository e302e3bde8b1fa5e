//go:build linux

package fusefs

import (
	"io/fs"
	"log"
	"os"
	"path/filepath"
	"testing"

	"github.com/hanwen/go-fuse/v2/fuse"
	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
)

// race is a bridge without a kernel, over a storage that holds the file "f". It lets
// other requests take effect in the middle of one.
type race struct {
	*bridge
	storage *watched
	t       *testing.T
	disk    string
	root    fuse.InHeader
}

type watched struct {
	afero.Fs
	afterLook func() // runs once
}

func (w *watched) Stat(name string) (fs.FileInfo, error) {
	if act := w.afterLook; act != nil && name == "/f" {
		w.afterLook = nil
		defer act()
	}
	return w.Fs.Stat(name)
}

func (r *race) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func newRace(t *testing.T) *race {
	r := &race{t: t, disk: t.TempDir(), root: fuse.InHeader{NodeId: fuse.FUSE_ROOT_ID}}
	r.storage = &watched{Fs: afero.NewBasePathFs(afero.NewOsFs(), r.disk)}
	r.must(afero.WriteFile(r.storage, "/f", nil, 0o644))
	r.must(afero.WriteFile(r.storage, "/next", nil, 0o644))
	sys, err := vfs.New(policy.Spec{
		Storages: map[string]policy.Storage{"s": {}},
		Users: map[string]policy.User{"u": {
			Mounts: []string{"/s"}, Permissions: policy.Permissions{Default: policy.Table{Level: "manage"}},
		}},
	}, map[string]afero.Fs{"s": r.storage})
	r.must(err)
	view, err := sys.As("u")
	r.must(err)
	view, err = view.Sub("/s")
	r.must(err)
	r.bridge, err = newBridge(view, Options{Owner: new(self()), Log: log.Default()})
	r.must(err)
	r.kernel = &connection{}
	t.Cleanup(func() {
		r.OnUnmount()
		r.must(sys.Close())
	})
	return r
}

func (r *race) lookUp() uint64 {
	var out fuse.EntryOut
	if code := r.Lookup(nil, &r.root, "f", &out); code != fuse.OK {
		r.t.Fatal(code)
	}
	return out.NodeId
}

func (r *race) openNode(id uint64) (handle uint64, code fuse.Status) {
	var out fuse.OpenOut
	code = r.Open(nil, &fuse.OpenIn{InHeader: fuse.InHeader{NodeId: id}, Flags: uint32(os.O_RDWR)}, &out)
	return out.Fh, code
}

// replaceAfterLook has "f" deleted, created and left open. It returns the new file's node to be.
func (r *race) replaceAfterLook() (id *uint64) {
	file, info, err := r.openFile(r.view, "/next", os.O_RDWR, 0)
	r.must(err)
	id = new(uint64)
	r.storage.afterLook = func() {
		r.must(os.Rename(filepath.Join(r.disk, "next"), filepath.Join(r.disk, "f")))
		root := r.tree.nodes[fuse.FUSE_ROOT_ID]
		r.tree.remove(root, "f")
		n, _ := r.tree.enter(root, "f", info)
		r.tree.hold(newHandle(n, file))
		*id = n.id
	}
	return id
}

// The kernel keeps locks by node, so a file with two nodes can be locked twice.
func TestLateLookupGivesANewFileNoSecondNode(t *testing.T) {
	r := newRace(t)
	r.lookUp()
	created := r.replaceAfterLook()
	if late, next := r.lookUp(), r.lookUp(); late != *created || next != *created {
		t.Errorf("lookups gave the nodes %d and %d, want %d", late, next, *created)
	}
}

func TestLateOpenGivesANewFileNoSecondNode(t *testing.T) {
	r := newRace(t)
	old := r.lookUp()
	created := r.replaceAfterLook()
	if _, code := r.openNode(old); code != stale {
		t.Errorf("opening the deleted file's node gave %v, want %v", code, stale)
	}
	if _, code := r.openNode(*created); code != fuse.OK {
		t.Errorf("opening the new file's node gave %v", code)
	}
}

// On ENOENT an open with O_CREAT would fail. On ESTALE the kernel looks again, and creates.
func TestOpenThatADeleteOvertookIsStale(t *testing.T) {
	r := newRace(t)
	id := r.lookUp()
	if code := r.Unlink(nil, &r.root, "f"); code != fuse.OK {
		t.Fatal(code)
	}
	if _, code := r.openNode(id); code != stale {
		t.Errorf("got %v, want %v", code, stale)
	}
}

func TestBorrowedHandleOutlivesItsRelease(t *testing.T) {
	r := newRace(t)
	id := r.lookUp()
	handle, _ := r.openNode(id)
	h := r.tree.writer(id)
	r.ReleaseDir(&fuse.ReleaseIn{Fh: handle})
	_, err := h.file.Stat()
	r.must(err)
	r.closeHandle(h)
	if _, err := h.file.Stat(); err == nil {
		t.Error("the file stayed open")
	}
}

// A program that locks a file compares inode numbers to learn whether it still has the
// one at the path. The new file's locks are on its own node.
func TestReplacedNodeDoesNotPassForTheNewFile(t *testing.T) {
	r := newRace(t)
	old := fuse.InHeader{NodeId: r.lookUp()}
	if code := r.Rename(nil, &fuse.RenameIn{InHeader: r.root, Newdir: r.root.NodeId}, "next", "f"); code != fuse.OK {
		t.Fatal(code)
	}
	var late, fresh fuse.AttrOut
	r.GetAttr(nil, &fuse.GetAttrIn{InHeader: old}, &late)
	r.GetAttr(nil, &fuse.GetAttrIn{InHeader: fuse.InHeader{NodeId: r.lookUp()}}, &fresh)
	if late.Ino == 0 || fresh.Ino == 0 || late.Ino == fresh.Ino {
		t.Errorf("the inode numbers are %d and %d", late.Ino, fresh.Ino)
	}
}
