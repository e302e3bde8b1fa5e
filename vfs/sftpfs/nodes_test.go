//go:build unix

package sftpfs

import (
	"fmt"
	"os"
	"runtime"
	"syscall"
	"testing"
	"time"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/driver"
	"github.com/fencefs/fencefs/vfs/internal/loopback"
	"github.com/fencefs/fencefs/vfs/internal/standalone"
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

// Whoever may list a file can give a scratch file its size, mode and time.
func TestScratchClaimDoesNotPassToALookalike(t *testing.T) {
	server := loopback.SSH(t)
	s := vfstest.NewSite(t, vfstest.Backend{OnDisk: true, Open: func(dir string) (afero.Fs, error) { return New(optionsFor(server, dir)) }},
		vfstest.Spec(policy.AddFile|policy.WriteFolder|policy.ReadFolder, "/s"))
	v, raw := must(s.View("alice").WithScratch(nil)), s.Raw["s"]
	for name, use := range map[string]func() error{
		"read":   func() error { return second(afero.ReadFile(v, "/s/f~")) },
		"write":  func() error { return vfstest.Write(v, "/s/f~", "") },
		"chmod":  func() error { return v.Chmod("/s/f~", 0o600) },
		"rename": func() error { return v.Rename("/s/f~", "/s/taken") },
		"delete": func() error { return v.Remove("/s/f~") },
	} {
		t.Log(name)
		s.Plant("s/f=secret")
		theirs := must(v.Stat("/s/f")).ModTime()
		s.OK(vfstest.Write(v, "/s/f~", "------"))
		s.OK(v.Chtimes("/s/f~", theirs, theirs))
		if own := must(afero.ReadFile(v, "/s/f~")); string(own) != "------" || must(raw.Stat("/f~")).Mode() != must(raw.Stat("/f")).Mode() {
			t.Fatalf("her own file holds %q, or has changed its mode", own)
		}
		s.OK(raw.Rename("/f", "/f~"))
		s.Fails(syscall.EACCES, use)
		s.Holds("s/f~=secret")
		s.OK(raw.Remove("/f~"))
	}
}

func TestScratchFilesDoNotKeepTheConnection(t *testing.T) {
	s := siteWith(t, optionsFor(loopback.SSH(t), t.TempDir()))
	system := must(vfs.New(vfstest.Spec(policy.AddFile|policy.WriteFolder, "/s"), map[string]afero.Fs{
		"s": must(standalone.New(s.storage)), "t": afero.NewMemMapFs(),
	}))
	scratching := func(name string) *vfs.FS {
		v := must(must(system.As("alice")).WithScratch(nil))
		s.ok(vfstest.Write(v, name, "draft"))
		return v
	}
	kept, c := scratching("/s/kept.tmp"), s.conn()
	scratching("/s/abandoned.tmp")
	s.eventually("a view that is gone holds no file", func() bool { runtime.GC(); return s.users.Load() == 2 })
	s.ok(vfstest.Write(kept, "/s/kept.tmp", "still hers"))
	s.ok(system.Close())
	s.eventually("the connection has ended", func() bool { return c.ended() != nil })
	runtime.KeepAlive(kept)
}
