//go:build linux

package fusefs

import (
	"fmt"
	"io/fs"
	"testing"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
)

func someFolder(t *testing.T) fs.FileInfo {
	t.Helper()
	sys, err := vfs.New(policy.Spec{}, nil)
	if err != nil {
		t.Fatal(err)
	}
	view, _ := sys.As(policy.Guest)
	folder, _ := view.Stat("/")
	return folder
}

func TestForgottenFolderGoesWithItsLastEntry(t *testing.T) {
	folder := someFolder(t)
	nodes := newTree(folder, false)
	root := nodes.nodes[fuse.FUSE_ROOT_ID]
	above, _ := nodes.enter(root, "a", folder)
	below, _ := nodes.enter(above, "b", folder)
	nodes.forget(above.id, 1)
	if _, path, err := nodes.locate(below.id); path != "/a/b" {
		t.Errorf("the entry is at %q, %v", path, err)
	}
	nodes.forget(below.id, 1)
	if root.children != nil || len(nodes.nodes) != 1 {
		t.Errorf("%d children and %d nodes are left", len(root.children), len(nodes.nodes))
	}
}

func TestForgottenNodesLeaveNothingBehind(t *testing.T) {
	folder := someFolder(t)
	nodes := newTree(folder, false)
	root := nodes.nodes[fuse.FUSE_ROOT_ID]
	const count = 1 << 15
	for i := range 2 * count {
		nodes.enter(root, fmt.Sprint(i%count), folder)
	}
	for _, want := range []int{count + 1, 1} { // each was looked up twice
		for _, id := range nodes.ids() {
			nodes.forget(id, 1)
		}
		if len(nodes.nodes) != want {
			t.Errorf("%d nodes are left, want %d", len(nodes.nodes), want)
		}
	}
	if root.children != nil || nodes.peak > count/2 {
		t.Errorf("the maps kept their size: %d children, room for %d nodes", len(root.children), nodes.peak)
	}
}
