//go:build unix

package sftpfs

import (
	"io/fs"
	"os"
	"syscall"
	"testing"
	"time"
)

// outside plants a secret beside the storage. untouched requires that nothing happened there.
func (s *site) outside() (dir string, untouched func()) {
	dir = s.t.TempDir()
	s.ok(os.WriteFile(dir+"/f", []byte("the secret"), 0o644))
	before := attributesOnDisk(dir + "/f")
	return dir, func() {
		s.t.Helper()
		if now, all := attributesOnDisk(dir+"/f"), must(os.ReadDir(dir)); now != before || len(all) != 1 {
			s.t.Fatalf("outside, %v became %v, in %v", before, now, all)
		}
	}
}

func attributesOnDisk(name string) [3]int64 {
	info := must(os.Lstat(name))
	return [3]int64{info.Size(), int64(info.Mode()), info.ModTime().UnixNano()}
}

func TestNoLinkIsFollowed(t *testing.T) {
	s, then := newSite(t), time.Unix(1e9, 0)
	outside, untouched := s.outside()
	s.plant("a/b/file", "text")
	s.ok(os.Symlink(outside, s.at("a/out")))
	s.ok(os.Symlink(outside+"/f", s.at("last")))
	s.ok(os.Symlink(outside+"/new", s.at("dangling")))
	for name, want := range map[string]error{"a/out/f": syscall.ELOOP, "a/out/new": syscall.ELOOP, "a/b/file/x": syscall.ENOTDIR, "a/../x": syscall.EINVAL} {
		for _, got := range []error{
			second(s.Lstat(name)), second(s.Readlink(name)), s.tryOpen(name, os.O_RDONLY), s.tryOpen(name, os.O_WRONLY|os.O_TRUNC),
			s.tryOpen(name, creating), s.Mkdir(name, 0o755), s.Symlink("x", name), s.Unlink(name), s.Rmdir(name), s.Chmod(name, 0o600),
			s.Chtimes(name, then, then), s.Rename(name, "taken", true), s.Rename("a/b/file", name, true),
		} {
			s.is(want, got)
		}
	}
	s.is(syscall.ELOOP, s.tryOpen("last", os.O_WRONLY|os.O_TRUNC))
	s.is(syscall.ELOOP, s.tryOpen("a/out", os.O_RDONLY))
	s.is(syscall.ELOOP, s.Chmod("last", 0o600))
	s.is(syscall.EEXIST, s.tryOpen("dangling", creating))
	s.is(syscall.EEXIST, s.Rename("a/b", "dangling", false))
	if s.ok(s.Chtimes("last", then, then)); !s.info("last").Modified.Equal(then) {
		t.Error("the link's own time was not set")
	}
	s.ok(s.Rename("a/b/file", "last", true))
	s.ok(s.Unlink("a/out"))
	s.holds("last", "text")
	untouched()

	s.ok(syscall.Mkfifo(s.at("pipe"), 0o644))
	s.is(syscall.EPERM, s.tryOpen("pipe", os.O_RDONLY))
	s.is(syscall.EPERM, s.tryOpen("pipe", os.O_WRONLY))
}

// Another client acts between the driver's look and its request.
func TestSwapAfterTheLook(t *testing.T) {
	s := newSite(t)
	outside, untouched := s.outside()
	swap := func(name, target string) func() {
		return func() { _, _ = os.RemoveAll(s.at(name)), os.Symlink(target, s.at(name)) }
	}
	for _, name := range []string{"a/f", "b/f", "c/f", "d/f", "e/f", "f/f"} {
		s.plant(name, "text")
	}
	s.before(typeOpen, swap("a", outside))
	s.is(syscall.ELOOP, s.tryOpen("a/f", os.O_WRONLY|os.O_TRUNC))
	s.before(typeOpen, swap("b/f", outside+"/f"))
	s.is(syscall.ELOOP, s.tryOpen("b/f", os.O_RDWR|os.O_TRUNC))
	s.before(typeOpendir, swap("c", outside))
	s.is(syscall.ENOENT, second(s.open("c", os.O_RDONLY).List()))
	s.before(typeExtended, swap("d/f", outside+"/f"))
	_ = s.Chmod("d/f", 0o600) // some systems give links a mode

	// The link is gone again before the second look, but the handle is another file's.
	opened := false
	s.before(typeOpen, func() { swap("e/f", outside+"/f")(); opened = true })
	stream := s.conn().stream
	stream.out = &tap{Writer: stream.out, when: func(kind byte) bool { return opened && kind != typeOpen }, act: func() {
		_, _ = os.Remove(s.at("e/f")), os.WriteFile(s.at("e/f"), []byte("back"), 0o644)
	}}
	s.reads(s.open("e/f", os.O_RDONLY), 0, []byte("back"))
	untouched()

	s.before(typeRemove, func() { _, _ = os.Remove(s.at("f/f")), os.Mkdir(s.at("f/f"), 0o755) })
	if err := s.Unlink("f/f"); err == nil || !s.info("f/f").Mode.IsDir() {
		t.Errorf("unlinking a folder gave %v", err)
	}
	s.plant("mine", "mine")
	s.before(typeOpen, func() { s.plant("g", "theirs") })
	s.is(syscall.EEXIST, s.tryOpen("g", creating))
	s.before(typeRename, func() { s.plant("h", "theirs") })
	s.is(syscall.EEXIST, s.Rename("mine", "h", false))
	s.holds("g", "theirs")
	s.holds("h", "theirs")
	s.holds("mine", "mine")

	// The race that remains leaves an empty file, but hands nobody its handle.
	s.before(typeOpen, swap("f", outside))
	s.is(syscall.EIO, s.tryOpen("f/new", creating))
	s.logged(1, "stray empty file")
}

func TestModeFromTheStart(t *testing.T) {
	s := newSite(t, "ForceCommand internal-sftp -u 027 -P setstat,fsetstat,lsetstat")
	f, info, err := s.Open("f", creating, 0o604)
	s.ok(err)
	s.ok(f.Close())
	s.ok(s.Mkdir("d", 0o707))
	if folder := s.info("d").Mode; info.Mode != 0o600 || folder != fs.ModeDir|0o700 {
		t.Errorf("the modes are %v and %v", info.Mode, folder)
	}
}

func TestReplacing(t *testing.T) {
	s := newSite(t, "ForceCommand internal-sftp -P posix-rename,lsetstat,fsync,statvfs")
	s.plant("a", "a")
	s.plant("b", "bb")
	s.is(syscall.ENOTSUP, s.Rename("a", "b", true))
	s.holds("b", "bb")
	s.ok(s.Rename("a", "c", true))
	s.holds("c", "a")
	s.ok(s.open("c", os.O_WRONLY).Sync())
	s.is(syscall.ENOTSUP, second(s.Usage()))
	s.ok(s.Symlink("c", "l"))
	s.is(syscall.ENOTSUP, s.Chtimes("l", time.Now(), time.Now()))
	if s.ok(s.Chmod("c", 0o600)); s.info("c").Mode != 0o600 {
		t.Error("the mode was not set")
	}

	s = newSite(t)
	s.plant("a", "a")
	s.ok(os.Link(s.at("a"), s.at("twin")))
	s.is(syscall.ENOTSUP, s.Rename("a", "twin", true))
	s.holds("a", "a")
	if usage, err := s.Usage(); err != nil || usage.Bytes == 0 || usage.FreeBytes > usage.Bytes {
		t.Errorf("the usage is %+v, %v", usage, err)
	}
}
