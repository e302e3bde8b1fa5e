//go:build linux

package remotetest

import (
	"errors"
	"maps"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
)

const manager = "users.alice = { mounts = ['/s', '/t'], permissions.default.level = 'manage' }\n"

func TestALostServerFailsOnlyItsOwnStorage(t *testing.T) {
	t.Parallel()
	tests := map[string]func(*testing.T){}
	for _, kind := range []string{"s3", "sftp"} {
		tests[kind+" cut"] = func(t *testing.T) { loseServer(t, kinds[kind](t), func(s *server) { s.wire.CutAfter(0) }) }
		tests[kind+" silent"] = func(t *testing.T) { loseServer(t, kinds[kind](t), func(s *server) { s.wire.Silence() }) }
	}
	sideBySide(t, tests)
}

func loseServer(t *testing.T, s *server, lose func(*server)) {
	local := newLocal(t)
	h := newHost(t, manager).with("s", s, "sharing = true", "timeout = '2s'").with("t", local, "sharing = true")
	s.put(t, "f", "far")
	h.mount("alice")
	h.comesToRead("alice/s/f", "far")

	lose(s)
	h.prints(`mkdir alice/s/d 2>failure & far=$!
		mkdir alice/t/d; echo near >alice/t/d/f; mv alice/t/d alice/t/e; cat alice/t/e/f; ls alice
		wait $far || grep -o Input/output failure`, "near\ns\nt\nInput/output\n")
	for script, status := range map[string]int{
		"cat alice/s/other": 1, "ls alice/s": 2, "mv alice/t/e/f alice/s/g": 1, "fencefs cat /s/f": 1,
	} {
		h.exits(status, script, "nput/output error")
	}
	h.prints("cat alice/t/e/f; fencefs cat /t/e/f 2>/dev/null", "near\nnear\n")
	h.sh("cat log", "cannot be reached")

	s.wire.Mend()
	s.put(t, "later", "back")
	h.comesToRead("alice/s/later", "back")
	h.sh("mv alice/t/e/f alice/s/g")
	h.stores(s, ".", files{"f": "far", "later": "back", "g": "near\n"})
	h.stores(local, ".", files{})
}

// This test runs alone: a process that another test starts would inherit the open
// file for a moment, and by closing it start the upload.
func TestAFailedUploadReachesClose(t *testing.T) {
	onEachRemote(t, func(t *testing.T, s *server) {
		h := newHost(t, people).with("s", s)
		s.put(t, "old", "old content")
		h.mount("alice")
		for i, name := range []string{"new", "old"} {
			h.comesToRead("alice/s/old", "old content")
			content := noise(100<<10 + i)
			f, err := os.Create(h.path("alice/s/" + name))
			must(t, err)
			s.wire.CutAfter(50 << 10)
			_, written := f.WriteString(content)
			closed := f.Close()
			if !errors.Is(errors.Join(written, closed), syscall.EIO) {
				t.Fatalf("%s: write gave %v and close %v, want EIO", name, written, closed)
			}
			if s.spool != "" {
				if written != nil {
					t.Fatalf("%s: a write to the spool gave %v", name, written)
				}
				h.keeps(s.spool, content)
			}
			s.wire.Mend()
		}
		if s.spool == "" {
			return
		}
		if got := s.below(t, ".")["old"]; got != "old content" {
			t.Errorf("a failed upload left %.40q of the old content", got)
		}
		// An upload that works leaves nothing more behind.
		h.comesToRead("alice/s/old", "old content")
		h.sh("printf stored >alice/s/next")
		eventually(t, "the spool to let go of stored data", func() bool {
			return !slices.Contains(slices.Collect(maps.Values(disk(s.spool).below(t, "."))), "stored")
		})
	})
}

// keeps waits until a file in the spool holds content, and the log names it.
func (h *host) keeps(spool, content string) {
	h.Helper()
	eventually(h.T, "the log to name the kept data", func() bool {
		for name, kept := range disk(spool).below(h.T, ".") {
			if kept == content && strings.Contains(h.read("log"), name) {
				return true
			}
		}
		return false
	})
}
