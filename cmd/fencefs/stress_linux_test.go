package main

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
)

// writer changes one file until an operation fails, and remembers what it was promised.
type writer struct {
	name   string
	saves  bool // by a temporary file and a rename; else it appends
	holds  bool // one handle for all its appends
	file   *os.File
	random *rand.ChaCha8
	acked  []byte // the content as of the last fsync or rename that succeeded
	tried  []byte // the content if the failed step took effect
	acks   atomic.Int64
	err    error
}

func newWriters(round int) []*writer {
	writers := make([]*writer, 5)
	for i := range writers {
		writers[i] = &writer{
			name:   fmt.Sprintf("file-%d-%d", round, i),
			saves:  i == 0,
			holds:  i%2 == 1,
			random: rand.NewChaCha8([32]byte{byte(round), byte(i)}),
		}
	}
	return writers
}

func (w *writer) run(folder string) {
	for path := folder + "/" + w.name; w.err == nil; {
		chunk := make([]byte, 1+w.random.Uint64()%20000)
		_, _ = w.random.Read(chunk) // never fails
		if w.saves {
			w.tried = chunk
			if w.err = w.writeAndSync(path+".new", os.O_TRUNC, chunk); w.err == nil {
				w.err = os.Rename(path+".new", path)
			}
		} else {
			w.tried = append(w.acked, chunk...) //nolint:gocritic // acked keeps its length
			w.err = w.writeAndSync(path, os.O_APPEND, chunk)
		}
		if w.err == nil {
			w.acked = w.tried
			w.acks.Add(1)
		}
	}
}

func (w *writer) writeAndSync(path string, flag int, data []byte) (err error) {
	if w.file == nil {
		if w.file, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE|flag, 0o644); err != nil {
			return err
		}
	}
	if _, err = w.file.Write(data); err == nil {
		err = w.file.Sync()
	}
	if err != nil || !w.holds {
		// What fsync has acknowledged is promised, whatever close says.
		_, w.file = w.file.Close(), nil
	}
	return err
}

// verify demands all that was acknowledged, and nothing that was not written.
func (w *writer) verify(s *site, folder string) {
	s.Helper()
	got := []byte(s.read(folder + "/" + w.name))
	sound := bytes.HasPrefix(got, w.acked) && bytes.HasPrefix(w.tried, got)
	if w.saves {
		sound = bytes.Equal(got, w.acked) || bytes.Equal(got, w.tried)
	}
	if !sound {
		s.Errorf("%s/%s: its %d bytes are not the %d acknowledged, nor the %d tried", folder, w.name, len(got), len(w.acked), len(w.tried))
	}
}

// startWriters returns a count of those that have stopped, and a way to wait for all.
func startWriters(s *site, writers []*writer) (stopped *atomic.Int64, wait func()) {
	var group sync.WaitGroup
	stopped = new(atomic.Int64)
	for _, w := range writers {
		group.Go(func() {
			w.run(s.path("mnt/s"))
			stopped.Add(1)
		})
	}
	return stopped, group.Wait
}

func withAndWithoutPassthrough(t *testing.T, test func(s *site, flags string)) {
	for name, flags := range map[string]string{"default": "", "no passthrough": "--no-passthrough"} {
		t.Run(name, func(t *testing.T) { test(newSite(t, openConfig), flags) })
	}
}

func TestReloadsAndSIGKILLLoseNoAcknowledgedByte(t *testing.T) {
	t.Parallel()
	withAndWithoutPassthrough(t, func(s *site, flags string) {
		var all []*writer
		for round := range 3 {
			server := s.mount(flags + " --audit audit mnt")
			writers := newWriters(round)
			stopped, wait := startWriters(s, writers)
			for reload := range 8 {
				before := strings.Count(s.read("log"), "reloaded")
				s.write("next", openConfig+strings.Repeat(denySecret, reload%2))
				s.must(os.Rename(s.path("next"), s.path("fencefs.toml")))
				server.signal(syscall.SIGHUP)
				s.logged(before+1, "reloaded")
				for _, w := range writers {
					s.eventually("progress", func() bool { return w.acks.Load() > int64(3*reload) || stopped.Load() > 0 })
				}
			}
			early := stopped.Load()
			server.kill()
			wait()
			for _, w := range writers {
				if early > 0 || !errors.Is(w.err, syscall.ENOTCONN) && !errors.Is(w.err, syscall.ECONNABORTED) {
					s.Errorf("%d writers stopped before the kill; this one with: %v", early, w.err)
				}
			}
			all = append(all, writers...)
		}
		s.mount(flags + " mnt")
		for _, w := range all {
			w.verify(s, "data")
			w.verify(s, "mnt/s")
		}
	})
}

func TestAFullDiskIsReportedToEveryWriter(t *testing.T) {
	t.Parallel()
	withAndWithoutPassthrough(t, func(s *site, flags string) {
		s.tmpfs("data", "2m")
		s.write("data/original", "original")
		s.write("data/reserve", strings.Repeat("x", 256<<10))
		s.mount(flags + " mnt")
		writers := newWriters(0)
		_, wait := startWriters(s, writers[1:])
		wait()
		acked := 0
		for _, w := range writers[1:] {
			if !errors.Is(w.err, syscall.ENOSPC) {
				s.Errorf("a writer stopped with: %v", w.err)
			}
			w.verify(s, "data")
			acked += len(w.acked)
		}
		if acked < 1<<20 {
			s.Errorf("only %d bytes were acknowledged", acked)
		}

		// Tools that never call fsync hear of it too, and originals stay whole.
		s.write("big", strings.Repeat("y", 128<<10))
		s.write("editor.toml", strings.Replace(openConfig, `level = "manage"`, "writeFile = true", 1))
		s.exits(1, "cp big mnt/s/copy", "No space left")
		s.exits(1, "fencefs put big /s/original --on-collision replace", "no space left")
		s.exits(1, "fencefs put big /s/original --on-collision replace -c editor.toml", "no space left")
		s.exits(1, "fencefs cp /s/reserve /s/original", "no space left")
		if got := s.read("data/original"); got != "original" {
			s.Errorf("the original has become %.20q", got)
		}
		s.sh("rm mnt/s/reserve")
		s.eventually("the freed space", func() bool { return s.command("cp big mnt/s/copy && cmp big data/copy").Run() == nil })
	})
}
