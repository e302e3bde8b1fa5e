package vfs_test

import (
	"io/fs"
	"testing"

	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

func TestABackupsSharesDoNotOpenAnUnreadableFile(t *testing.T) {
	n := furnishedNode(t)
	editor, err := n.as("alice").WithScratch(nil)
	n.ok(err)
	n.ok(vfstest.Write(editor, "/s/empty/open", ""))
	n.ok(vfstest.Write(editor, "/s/empty/closed", ""))
	n.share("/s/empty/open", "alice")
	n.ok(vfstest.Err(n.as("root").AddShare(vfs.Share{
		Path: "/s/empty", Who: "user:alice", Level: "renameFile,writeFile,writeFolder", Stop: true,
	})))
	n.ok(n.read("alice", "/s/empty/open"))
	n.fails(fs.ErrPermission, n.read("alice", "/s/empty/closed"))

	n.ok(editor.Rename("/s/empty/open", "/s/empty/open~"))
	n.ok(editor.Rename("/s/empty/closed", "/s/empty/open"))
	n.fails(fs.ErrPermission, n.read("alice", "/s/empty/open"))
}
