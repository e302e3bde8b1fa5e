package main

import (
	"encoding/json"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/fencefs/fencefs/vfs"
)

func (s *site) events(file string) []vfs.Event {
	s.Helper()
	var events []vfs.Event
	for line := range strings.Lines(s.read(file)) {
		var e vfs.Event
		s.must(json.Unmarshal([]byte(line), &e))
		events = append(events, e)
	}
	return events
}

func (s *site) event(file, op, path string) vfs.Event {
	s.Helper()
	events := s.events(file)
	i := slices.IndexFunc(events, func(e vfs.Event) bool { return e.Op == op && e.Path == path })
	if i < 0 {
		s.Fatalf("no %s of %q in:\n%s", op, path, s.read(file))
	}
	return events[i]
}

func TestAudit(t *testing.T) {
	t.Parallel()
	s := newSite(t, openConfig+denySecret)
	s.mount("--audit audit mnt")
	pid, _, _ := strings.Cut(s.exits(1, "echo $$; exec rm -f mnt/s/secret.txt"), "\n")
	if e := s.event("audit", "deleteFile", "/s/secret.txt"); e.Allowed || e.User != "alice" ||
		e.PID != s.number(pid) || e.Time.IsZero() || !strings.Contains(e.Reason, "top secret") {
		t.Errorf("the refusal of process %s is recorded as %+v", pid, e)
	}
	s.sh("cat mnt/s/a.txt; mv mnt/s/a.txt mnt/s/b.txt")
	if e := s.event("audit", "renameFile", "/s/a.txt"); !e.Allowed || e.Target != "/s/b.txt" {
		t.Errorf("the rename is recorded as %+v", e)
	}
	const forged = "/s/x\"}\n{\"user\":\"bob\x1b[2J"
	s.write("mnt"+forged, "")
	s.event("audit", "addFile", forged)
	if text := s.read("audit"); strings.Contains(text, `"op":"readFile"`) || strings.Contains(text, "\x1b") {
		t.Errorf("a read or a control character in:\n%s", text)
	}
	s.sh("stat -c %a audit", "600")

	s.mount("--audit reads --audit-reads second")
	s.sh("cat second/s/b.txt")
	s.event("reads", "readFile", "/s/b.txt")
}

func TestSIGHUPReopensTheAuditFile(t *testing.T) {
	t.Parallel()
	s := newSite(t, openConfig)
	server := s.mount("--audit audit mnt")
	s.sh("mv audit audit.1; mkdir audit")
	server.signal(syscall.SIGHUP)
	s.logged(1, "cannot reopen")
	s.logged(1, "reloaded")
	s.sh("mkdir mnt/s/first; rmdir audit")
	s.event("audit.1", "addFolder", "/s/first")

	// A broken configuration does not hold up the rotation.
	s.write("fencefs.toml", "broken")
	s.logged(1, "invalid TOML")
	server.signal(syscall.SIGHUP)
	s.logged(2, "invalid TOML")
	s.sh("mkdir mnt/s/second")
	s.event("audit", "addFolder", "/s/second")
	s.sh("stat -c %a audit; ! grep second audit.1", "600")
}

func TestOwnFilesInAStorageAreOutOfReach(t *testing.T) {
	t.Parallel()
	s := newSite(t, openConfig)
	pid := s.daemon("--audit data/audit --log data/log mnt")
	s.must(syscall.Kill(pid, syscall.SIGHUP))
	s.eventually("the reload", func() bool { return strings.Contains(s.read("data/log"), "reloaded") })
	for _, name := range []string{"audit", "log"} {
		s.exits(1, "cat mnt/s/"+name)
		s.exits(1, "cp mnt/s/a.txt mnt/s/"+name)
		s.exits(1, "mv mnt/s/a.txt mnt/s/"+name)
		s.sh("! grep hello data/" + name)
	}
}

func TestLostAuditEventsAreReported(t *testing.T) {
	t.Parallel()
	s := newSite(t, openConfig)
	s.tmpfs("small", "16k")
	s.write("small/filler", strings.Repeat("x", 16<<10))
	server := s.mount("--audit small/audit mnt")
	s.sh("mkdir mnt/s/1 mnt/s/2")
	s.logged(1, "events are being lost: no space left")
	s.must(os.Remove(s.path("small/filler")))
	s.sh("mkdir mnt/s/3")
	s.logged(1, "works again; events lost: 2")
	s.event("small/audit", "addFolder", "/s/3")
	server.signal(syscall.SIGTERM)
	server.exits(1)
	s.logged(1, "the audit file is incomplete")
}
