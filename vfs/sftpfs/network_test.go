//go:build unix

package sftpfs

import (
	"bytes"
	"io"
	"os"
	"syscall"
	"testing"
	"time"
)

func (s *site) cut() {
	s.t.Helper()
	c := s.conn()
	s.wire.CutAfter(0)
	s.eventually("the cut is noticed", func() bool { return c.ended() != nil })
	s.wire.Mend()
}

func (s *site) recover() {
	s.t.Helper()
	s.wire.Mend()
	s.eventually("the server is back", func() bool { return s.tryOpen(".", os.O_RDONLY) == nil })
}

func TestReconnect(t *testing.T) {
	s := newSite(t)
	s.plant("d/f", "old")
	reader, synced, unsynced := s.open("d/f", os.O_RDONLY), s.open("synced", creating), s.open("unsynced", creating)
	folder := s.open("d", os.O_RDONLY)
	s.ok(second(synced.WriteAt([]byte("x"), 0)))
	s.ok(synced.Sync())
	s.ok(second(unsynced.WriteAt([]byte("x"), 0)))
	s.cut()
	s.ok(os.Remove(s.at("d/f")))
	s.plant("d/f", "new")

	s.reads(s.open("d/f", os.O_RDONLY), 0, []byte("new"))
	if entries, err := folder.List(); len(entries) != 1 {
		t.Errorf("the open folder lists %v, %v", entries, err)
	}
	s.is(syscall.EIO, second(reader.ReadAt(make([]byte, 3), 0)))
	s.is(syscall.EIO, second(synced.WriteAt([]byte("y"), 0)))
	s.is(syscall.EIO, synced.Truncate(0))
	s.ok(reader.Close())
	s.ok(synced.Close())
	s.is(syscall.EIO, unsynced.Close())
	s.holds("synced", "x")
	s.logged(1, "lost its connection")
	s.logged(0, "cannot be reached")
}

func TestCutInTransfer(t *testing.T) {
	s, data := newSite(t), noise(1<<20)
	s.plant("f", string(data))
	for _, after := range []int64{1, 700_000} {
		f := s.open("f", os.O_RDONLY)
		s.wire.CutAfter(after)
		got, err := io.ReadAll(io.NewSectionReader(f, 0, 1<<40))
		if s.is(syscall.EIO, err); !bytes.HasPrefix(data, got) {
			t.Fatal("what was read before the cut is wrong")
		}
		s.recover()

		f = s.open("f", os.O_WRONLY)
		s.wire.CutAfter(after)
		s.ok(second(f.WriteAt(data, 0)))
		s.is(syscall.EIO, f.Sync())
		s.recover()
		s.is(syscall.EIO, f.Sync())
		s.is(syscall.EIO, f.Close())
	}
	s.logged(2, `all that was written to "f"`)
}

// mute breaks the stream once a removal has taken effect, and puts another file there.
type mute struct {
	io.Writer
	s *site
}

func (m mute) Write(packet []byte) (int, error) {
	if packet[4] != typeRemove {
		return m.Writer.Write(packet)
	}
	_, _ = m.Writer.Write(packet)
	m.s.eventually("the file is gone", func() bool { return os.IsNotExist(second(os.Lstat(m.s.at("f")))) })
	m.s.plant("f", "another")
	return 0, io.EOF
}

func TestChangeIsNotRepeated(t *testing.T) {
	s := newSite(t)
	s.plant("f", "first")
	c := s.conn()
	// The reply must not get through, so it is disowned before the request goes out.
	c.stream.out = &tap{mute{c.stream.out, s}, func(kind byte) bool { return kind == typeRemove }, func() {
		c.stream.mu.Lock()
		defer c.stream.mu.Unlock()
		clear(c.stream.open)
	}}
	s.is(syscall.EIO, s.Unlink("f"))
	s.recover()
	s.holds("f", "another")
}

func TestSilence(t *testing.T) {
	s := newSite(t)
	s.plant("f", "text")
	f, c := s.open("f", os.O_RDWR), s.conn()
	const timeout = 100 * time.Millisecond
	hurry := func(limit time.Duration) {
		c.stream.mu.Lock()
		defer c.stream.mu.Unlock()
		c.stream.timeout = limit
		if c.stream.watchdog != nil && c.stream.watchdog.Stop() {
			c.stream.watchdog.Reset(limit)
		}
	}
	hurry(timeout)
	time.Sleep(2 * timeout)
	hurry(time.Minute)
	s.reads(f, 0, []byte("text")) // idle is not dead

	hurry(timeout)
	s.wire.Silence()
	s.ok(second(f.WriteAt(noise(1<<20), 0)))
	s.is(syscall.EIO, f.Close())
	s.ok(second(s.Lstat(".")))
	s.logged(1, "cannot be reached")
	s.recover()
	s.logged(1, "answers again")
}

func TestSilentLogin(t *testing.T) {
	s := newSite(t)
	s.timeout = 50 * time.Millisecond
	s.wire.Silence()
	for range 2 {
		s.is(syscall.EIO, second(s.Lstat("f")))
	}
	s.logged(1, "no login within")
}

func TestOpenFileOutlastsTheStorage(t *testing.T) {
	s := newSite(t)
	f, c := s.open("f", creating), s.conn()
	s.ok(s.Close())
	s.ok(second(f.WriteAt([]byte("late"), 0)))
	s.ok(f.Close())
	if s.holds("f", "late"); c.ended() == nil {
		t.Error("the connection outlasts its last file")
	}
	s.is(syscall.EBADF, second(s.Lstat("f")))
	s.logged(0, "\n")
}
