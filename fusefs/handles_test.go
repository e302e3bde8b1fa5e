//go:build linux

package fusefs_test

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/fencefs/fencefs/policy"
)

func (s *site) open(name string, flag int) *os.File {
	s.Helper()
	f, err := os.OpenFile(s.at(name), flag, 0o644)
	must(s.T, err)
	s.Cleanup(func() { _ = f.Close() })
	return f
}

func wantContent(t *testing.T, f *os.File, want string) {
	t.Helper()
	if got, err := io.ReadAll(io.NewSectionReader(f, 0, 1<<20)); err != nil || string(got) != want {
		t.Errorf("read %q, %v; want %q", got, err, want)
	}
}

func write(t *testing.T, f *os.File, text string) {
	t.Helper()
	_, err := f.WriteString(text)
	must(t, err)
}

func TestRevocationSparesOnlyOpenHandles(t *testing.T) {
	bothWays(t, func(t *testing.T, mount mounter) {
		s := mount(granting(everything), files{"d/held": "a", "d/warm": "b"})
		s.run("ls -lR; cat d/*")
		held := s.open("d/held", os.O_RDWR|os.O_APPEND)

		must(t, s.sys.Reload(granting(policy.ReadFolder), nil))
		_, err := os.Open(s.at("d/held"))
		wantError(t, err, syscall.EACCES)
		s.wantOutput("stat -c %a d/warm", "0")

		must(t, s.sys.Reload(granting(0), nil))
		_, err = os.Stat(s.at("d/warm"))
		wantError(t, err, syscall.ENOENT)

		write(t, held, "z")
		must(t, held.Sync())
		wantContent(t, held, "az")
		s.wantStored(files{"d/": "", "d/held": "az", "d/warm": "b"})
	})
}

func TestOpenFileOutlivesItsName(t *testing.T) {
	bothWays(t, func(t *testing.T, mount mounter) {
		s := mount(granting(everything), files{"deleted": "1", "d/moved": "2", "replaced": "3", "swapped": "4"})
		handles := map[string]*os.File{"1": s.open("deleted", os.O_RDWR), "2": s.open("d/moved", os.O_RDWR),
			"3": s.open("replaced", os.O_RDWR), "4": s.open("swapped", os.O_RDWR)}
		s.run(`rm deleted; mv d e; printf new > n; mv n replaced; printf outside > "$1/n"; mv "$1/n" "$1/swapped"`, s.disk)
		s.wantOutput("cat swapped replaced", "outsidenew")
		for content, f := range handles {
			must(t, f.Truncate(2))
			must(t, f.Chmod(0o600))
			wantContent(t, f, content+"\x00")
		}
		s.wantStored(files{"e/": "", "e/moved": "2\x00", "replaced": "new", "swapped": "outside"})
		s.wantOutput(`cd "$1"; stat -c %a e/moved replaced swapped`, "600\n644\n644", s.disk)
	})
}

func TestOpenSeesChangesMadeOutside(t *testing.T) {
	bothWays(t, func(t *testing.T, mount mounter) {
		s := mount(granting(looking), files{"f": "one"})
		for _, content := range []string{"one", "two", "six", "ten", "longer", ""} {
			must(t, os.WriteFile(filepath.Join(s.disk, "f"), []byte(content), 0o644))
			wantContent(t, s.open("f", os.O_RDONLY), content)
		}
	})
}

func TestAppendFindsTheTrueEnd(t *testing.T) {
	bothWays(t, func(t *testing.T, mount mounter) {
		s := mount(granting(saving), files{"log": "1"})
		log := s.open("log", os.O_WRONLY|os.O_APPEND)
		s.run(`printf 2 >> "$1/log"`, s.disk)
		write(t, log, "3")
		s.wantStored(files{"log": "123"})
	})
}

func TestHandleWithoutReadFileCannotRead(t *testing.T) {
	bothWays(t, func(t *testing.T, mount mounter) {
		s := mount(granting(policy.WriteFile), files{"f": "secret"})
		_, err := os.OpenFile(s.at("f"), os.O_RDWR, 0)
		wantError(t, err, syscall.EACCES)

		s.open("f", os.O_WRONLY) // with passthrough, the kernel now holds the backing file
		f := s.open("f", os.O_RDWR|os.O_TRUNC)
		write(t, f, "mine")
		s.wantStored(files{"f": "mine"})
		must(t, os.WriteFile(filepath.Join(s.disk, "f"), []byte("more"), 0o644))
		_, err = f.ReadAt(make([]byte, 4), 0)
		wantError(t, err, syscall.EACCES)

		sink, err := os.Create(filepath.Join(t.TempDir(), "sink"))
		must(t, err)
		if n, _ := unix.Sendfile(int(sink.Fd()), int(f.Fd()), new(int64(0)), 4); n > 0 {
			t.Errorf("sendfile got %d bytes out", n)
		}
		must(t, sink.Close())
	})
}

func TestReadHandleBesideWriteHandleCannotWrite(t *testing.T) {
	bothWays(t, func(t *testing.T, mount mounter) {
		s := mount(granting(saving), files{"f": "kept"})
		s.open("f", os.O_RDWR)
		must(t, s.sys.Reload(granting(looking), nil))
		reader := s.open("f", os.O_RDONLY)
		wantContent(t, reader, "kept")
		_, err := unix.Mmap(int(reader.Fd()), 0, 4, unix.PROT_WRITE, unix.MAP_SHARED)
		wantError(t, err, syscall.EACCES)
		_, err = os.OpenFile(fmt.Sprint("/proc/self/fd/", reader.Fd()), os.O_WRONLY, 0)
		wantError(t, err, syscall.EACCES)
		_, err = os.OpenFile(s.at("f"), os.O_RDONLY|os.O_TRUNC, 0)
		wantError(t, err, syscall.EACCES)
		wantError(t, os.Truncate(s.at("f"), 0), syscall.EACCES)
		s.wantStored(files{"f": "kept"})
	})
}

func TestSharedMappingReachesTheStorage(t *testing.T) {
	bothWays(t, func(t *testing.T, mount mounter) {
		s := mount(granting(saving), files{"f": "old"})
		mapped, err := unix.Mmap(int(s.open("f", os.O_RDWR|os.O_APPEND).Fd()), 0, 3, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
		must(t, err)
		// The page is touched in a system call: a fault in Go code could stall the server.
		source, err := os.Open(filepath.Join(files{"f": "new"}.writeTo(t, t.TempDir()), "f"))
		must(t, err)
		_, err = unix.Read(int(source.Fd()), mapped)
		must(t, err)
		must(t, source.Close())
		must(t, unix.Msync(mapped, unix.MS_SYNC))
		must(t, unix.Munmap(mapped))
		s.wantStored(files{"f": "new"})
	})
}

func TestLocksExclude(t *testing.T) {
	bothWays(t, func(t *testing.T, mount mounter) {
		s := mount(granting(saving), files{"f": ""})
		first, second := s.open("f", os.O_RDWR).Fd(), s.open("f", os.O_RDWR).Fd()
		must(t, unix.Flock(int(first), unix.LOCK_EX))
		wantError(t, unix.Flock(int(second), unix.LOCK_EX|unix.LOCK_NB), syscall.EAGAIN)
		must(t, unix.FcntlFlock(first, unix.F_OFD_SETLK, &unix.Flock_t{Type: unix.F_WRLCK}))
		wantError(t, unix.FcntlFlock(second, unix.F_OFD_SETLK, &unix.Flock_t{Type: unix.F_WRLCK}), syscall.EAGAIN)
	})
}

func TestOneOfRacingUploadersWins(t *testing.T) {
	bothWays(t, func(t *testing.T, mount mounter) {
		s, want := mount(granting(adding), nil), files{}
		for round := range 20 {
			name := fmt.Sprint("f", round)
			var winners atomic.Int32
			var racers sync.WaitGroup
			for range 4 {
				racers.Go(func() {
					if os.WriteFile(s.at(name), []byte("whole"), 0o644) == nil {
						winners.Add(1)
					}
				})
			}
			racers.Wait()
			if want[name] = "whole"; winners.Load() != 1 {
				t.Fatalf("%d uploaders won", winners.Load())
			}
		}
		s.wantStored(want)
	})
}

func TestReadersSeeEachSafeSaveWhole(t *testing.T) {
	bothWays(t, func(t *testing.T, mount mounter) {
		s := mount(granting(saving), files{"f": "saved"})
		var done atomic.Bool
		var reader sync.WaitGroup
		for range 3 {
			reader.Go(func() {
				for !done.Load() {
					got, err := os.ReadFile(s.at("f"))
					if _, statErr := os.Stat(s.at("f")); err != nil || statErr != nil || string(got) != "saved" {
						t.Errorf("read %q, %v; stat: %v", got, err, statErr)
						return
					}
				}
			})
		}
		defer reader.Wait()
		defer done.Store(true)
		for range 200 {
			must(t, os.WriteFile(s.at("f.tmp"), []byte("saved"), 0o644))
			must(t, os.Rename(s.at("f.tmp"), s.at("f")))
		}
	})
}

func TestUnnamedFileNeedsTheRightToAdd(t *testing.T) {
	bothWays(t, func(t *testing.T, mount mounter) {
		s := mount(granting(saving, policy.Rule{Path: "/s/closed", Deny: []string{"addFile"}}), files{"closed/": ""})
		_, err := os.OpenFile(s.at("closed"), os.O_RDWR|unix.O_TMPFILE, 0o600)
		wantError(t, err, syscall.EACCES)
		f := s.open(".", os.O_RDWR|unix.O_TMPFILE)
		write(t, f, "content")
		name := func(as string) error {
			return unix.Linkat(unix.AT_FDCWD, fmt.Sprint("/proc/self/fd/", f.Fd()), unix.AT_FDCWD, s.at(as), unix.AT_SYMLINK_FOLLOW)
		}
		wantError(t, name("closed/f"), syscall.EACCES)
		must(t, name("f"))
		wantError(t, name("second"), syscall.EACCES) // that would be a hard link
		s.wantOutput("cat f", "content")
		s.wantStored(files{"closed/": "", "f": "content"})
	})
}
