package vfs_test

import (
	"io/fs"
	"strings"
	"syscall"
	"testing"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

func TestOwnCommentsNeedComment(t *testing.T) {
	l := newLibrary(t, policy.Comment|policy.ReadFile)
	alice := l.as("alice")
	own, err := alice.AddComment(asset, "mine")
	l.ok(err)
	l.ok(alice.EditComment(asset, own.ID, "still mine"))
	l.is(syscall.EACCES, l.as("bob").DeleteComment(asset, own.ID))
	// Without readMetadata, a missing comment looks like another's.
	l.is(syscall.EACCES, alice.DeleteComment(asset, own.ID+1))

	ban, err := l.root.AddShare(vfs.Share{Path: asset, Who: "user:alice", Level: "comment", Deny: true})
	l.ok(err)
	l.is(syscall.EACCES, alice.EditComment(asset, own.ID, "banned"))
	l.is(syscall.EACCES, alice.DeleteComment(asset, own.ID))
	l.has(asset, `[old] map[k:v] [root:first alice:still mine]`)

	l.ok(l.root.RemoveShare(ban.ID))
	l.ok(alice.DeleteComment(asset, own.ID))
	l.has(asset, untouched)
}

func TestAnEditedCommentNamesItsEditor(t *testing.T) {
	l := newLibrary(t, vfstest.Everything)
	added, err := l.as("alice").AddComment("/s/d", "two\nlines <b>")
	l.ok(err)
	if got, err := l.root.Comments("/s/d"); err != nil || len(got) != 1 || got[0] != added || added.Created.IsZero() {
		t.Fatalf("read %+v, %v; added %+v", got, err, added)
	}
	l.ok(l.as("bob").EditComment("/s/d", added.ID, "other words"))
	got, err := l.root.Comments("/s/d")
	l.ok(err)
	if c := got[0]; c.Author != "alice" || c.Editor != "bob" || !c.Created.Equal(added.Created) || c.Edited.Before(c.Created) {
		t.Errorf("the edited comment is %+v", c)
	}
}

func TestACommentIsReachedOnlyThroughItsEntry(t *testing.T) {
	l := newLibrary(t, vfstest.Everything)
	l.is(fs.ErrNotExist, l.root.DeleteComment("/s/d", l.comment))
	l.is(fs.ErrNotExist, l.root.EditComment(asset, l.comment-1, "a tag's note"))
	l.has(asset, untouched)
}

func TestGuestsCannotComment(t *testing.T) {
	l := newLibrary(t, 0)
	l.ok(vfstest.Err(l.root.AddShare(vfs.Share{Path: "/s/d", Who: "guest", Level: "view,comment"})))
	guest := l.as(policy.Guest)
	l.ok(vfstest.Err(guest.Comments(asset)))
	guest, mentions := explaining(t, guest)
	l.is(syscall.EACCES, vfstest.Err(guest.AddComment(asset, "anonymous")))
	mentions("sign in")
	l.has(asset, untouched)
}

func TestCommentLimits(t *testing.T) {
	l := newLibrary(t, 0)
	longest := strings.Repeat("x", maxTextBytes)
	for _, text := range []string{"", " \n", "\xff", "a\x00", longest + "x"} {
		l.is(fs.ErrInvalid, vfstest.Err(l.root.AddComment(asset, text)))
		l.is(fs.ErrInvalid, l.root.EditComment(asset, l.comment, text))
	}
	l.has(asset, untouched)
	for range maxComments - 1 {
		l.ok(vfstest.Err(l.root.AddComment(asset, "x")))
	}
	l.is(syscall.ENOSPC, vfstest.Err(l.root.AddComment(asset, "x")))
	l.ok(l.root.DeleteComment(asset, l.comment))
	l.ok(vfstest.Err(l.root.AddComment(asset, longest)))
}
