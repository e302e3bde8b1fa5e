//go:build unix

package sftpfs

import (
	"fmt"
	"os"
	"syscall"
	"testing"
	"time"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs/internal/driver"
	"github.com/fencefs/fencefs/vfs/internal/loopback"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

func (s *site) hasID(name string, id driver.ID, want bool) {
	s.t.Helper()
	if now := s.info(name).ID; now == (driver.ID{}) || now.Is(id) != want {
		s.t.Fatalf("%s had the id %v and has %v; the same should be %t", name, id, now, want)
	}
}

func TestIDFollowsTheFile(t *testing.T) {
	s := newSite(t)
	s.plant("d/f", "")
	id, f := s.info("d/f").ID, s.open("d/f", os.O_RDWR)
	s.ok(second(f.WriteAt([]byte("text"), 0)))
	s.ok(s.Chmod("d/f", 0o600))
	s.ok(s.Rename("d/f", "d/g", false))
	s.ok(s.Rename("d", "e", false))
	s.hasID("e/g", id, true)
	then := time.Unix(1e9, 0)
	if s.ok(f.Chtimes(time.Time{}, then)); !s.info("e/g").Modified.Equal(then) {
		t.Error("the handle lost track of its file")
	}
	s.plant("e/g", "another client writes it in place")
	s.hasID("e/g", id, true)
	s.plant("e/f", "")
	s.hasID("e/f", id, false)

	s.ok(s.Rename("e/f", "e/g", true))
	s.hasID("e/g", id, false)
	if info, err := f.Stat(); err != nil || info.ID != id || info.Links != 0 {
		t.Errorf("the replaced file is %+v, %v", info, err)
	}
	s.is(syscall.ENOENT, f.Chtimes(then, then))

	for _, vanish := range []func(){
		func() { s.ok(s.Unlink("e/g")) },
		func() { s.ok(os.Remove(s.at("e/g"))); s.is(syscall.ENOENT, second(s.Lstat("e/g"))) },
		func() { s.ok(os.Remove(s.at("e/g"))); s.ok(second(s.open("e", os.O_RDONLY).List())) },
		func() { s.open("e/g", os.O_RDONLY); s.ok(os.Remove(s.at("e/g"))) },
		func() { s.open("e/g", os.O_RDONLY); s.cut() },
	} {
		old := s.info("e/g")
		vanish()
		s.plant("e/g", string(noise(int(old.Size)+1)))
		s.hasID("e/g", old.ID, false)
	}
}

func TestEveryWriteShows(t *testing.T) {
	s := newSite(t)
	s.plant("d/f", "a")
	f, folder := s.open("d/f", os.O_WRONLY), s.open("d", os.O_RDONLY)
	for _, stamp := range []time.Time{time.Unix(1e9, 0), time.Now().Add(time.Hour)} {
		s.ok(s.Chtimes("d/f", stamp, stamp))
		before := s.info("d/f")
		if !before.Unchanged(*s.info("d/f")) {
			t.Error("the file changes by itself")
		}
		s.ok(second(f.WriteAt([]byte("b"), 0)))
		s.ok(f.Sync())
		if s.ok(os.Chtimes(s.at("d/f"), stamp, stamp)); before.Unchanged(*s.info("d/f")) {
			t.Error("a write of the same size and second does not show")
		}
	}
	s.ok(second(folder.List()))
	s.ok(second(f.WriteAt([]byte("longer"), 0)))
	s.ok(f.Close())
	if info, err := folder.Lstat("f"); info.Size != 6 {
		t.Errorf("the listing hides a write: %+v, %v", info, err)
	}
	s.ok(second(folder.List()))
	s.ok(s.Unlink("d/f"))
	s.is(syscall.ENOENT, second(folder.Lstat("f")))
}

func TestForgetting(t *testing.T) {
	s := newSite(t)
	s.nodes.limit = 8
	for _, name := range []string{"d/open", "written", "untouched"} {
		s.plant(name, "a")
	}
	s.open("d/open", os.O_RDONLY)
	open, written, untouched := s.info("d/open"), s.info("written"), s.info("untouched")
	f := s.open("written", os.O_WRONLY)
	s.ok(second(f.WriteAt([]byte("b"), 0)))
	s.ok(f.Close())
	s.ok(os.Chtimes(s.at("written"), written.Accessed, written.Modified))
	for i := range 40 {
		s.plant(fmt.Sprint("many/", i), "")
		s.info(fmt.Sprint("many/", i))
	}
	if count := s.nodes.recent.Len(); count > 8 || s.nodes.find("written") != nil || s.nodes.find("untouched") != nil {
		t.Fatalf("%d nodes are remembered", count)
	}
	s.hasID("d/open", open.ID, true)
	if root := s.nodes.root; s.nodes.slot(root, "written") != s.nodes.slot(root, "untouched") {
		s.hasID("untouched", untouched.ID, true)
	}
	if written.Unchanged(*s.info("written")) {
		t.Error("forgetting hides a write")
	}
}

func TestScratchClaims(t *testing.T) {
	server := loopback.SSH(t)
	s := vfstest.NewSite(t, vfstest.Backend{OnDisk: true, Open: func(dir string) (afero.Fs, error) { return New(optionsFor(server, dir)) }},
		vfstest.Spec(policy.AddFile|policy.WriteFolder|policy.ReadFolder, "/s"))
	v := must(s.View("alice").WithScratch(nil))
	s.OK(vfstest.Write(v, "/s/a.tmp", "draft"))
	s.OK(vfstest.Write(v, "/s/a.tmp", "final"))
	s.OK(v.Rename("/s/a.tmp", "/s/a"))

	s.OK(vfstest.Write(v, "/s/b.tmp", "hers"))
	s.OK(s.Raw["s"].Remove("/b.tmp"))
	s.Plant("s/b.tmp=another client's")
	s.Fails(syscall.EACCES, func() error { return v.Remove("/s/b.tmp") })
	s.Fails(syscall.EACCES, func() error { return vfstest.Write(v, "/s/b.tmp", "") })
	s.Holds("s/a=final", "s/b.tmp=another client's")
}
