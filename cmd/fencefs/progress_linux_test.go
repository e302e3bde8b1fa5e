package main

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// openPTY returns a terminal, and a function that closes it and returns all that it showed.
func openPTY(s *site) (tty *os.File, shown func() string) {
	s.Helper()
	master, err := os.OpenFile("/dev/ptmx", os.O_RDWR|syscall.O_NOCTTY, 0)
	need(s.T, "a pseudo-terminal", err)
	s.Cleanup(func() { _ = master.Close() })
	s.must(unix.IoctlSetPointerInt(int(master.Fd()), unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetInt(int(master.Fd()), unix.TIOCGPTN)
	s.must(err)
	tty, err = os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|syscall.O_NOCTTY, 0)
	s.must(err)
	output := make(chan []byte, 1)
	go func() {
		all, _ := io.ReadAll(master) // it ends with EIO
		output <- all
	}()
	return tty, func() string {
		s.must(tty.Close())
		return string(<-output)
	}
}

// bulkySite has 4 MiB that do not compress in /s/big, and the second storage /t.
func bulkySite(t *testing.T) *site {
	s := newSite(t, `storages.t.path = "other"`+"\n"+strings.Replace(openConfig, `["/s"]`, `["/s", "/t"]`, 1))
	s.sh("mkdir other data/big")
	content := make([]byte, 4<<20)
	_, err := rand.Read(content)
	s.must(err)
	s.write("data/big/f", string(content))
	return s
}

// drawnAndWiped matches all that a terminal shows of an operation's progress.
func drawnAndWiped(verb string) *regexp.Regexp {
	return regexp.MustCompile(`\A(\r` + verb + `: [\d.]+ \w+, [\d.]+ \w+/s *)+\r +\r\z`)
}

func TestProgressIsForTerminalsOnly(t *testing.T) {
	t.Parallel()
	s := bulkySite(t)
	runWith := func(stderr *os.File, after time.Duration, args ...string) {
		a := &app{stdout: &terminal{to: io.Discard}, stderr: &terminal{to: stderr}, progressAfter: after}
		s.must(a.execute(append(args, "-c", s.path("fencefs.toml"))))
	}
	for _, op := range []struct{ verb, args string }{
		{"copying", "cp -r /s/big /s/copy"}, {"moving", "mv /s/copy /t"}, {"zipping", "zip /t/copy"},
	} {
		tty, shown := openPTY(s)
		runWith(tty, 0, strings.Fields(op.args)...)
		if got := shown(); !drawnAndWiped(op.verb).MatchString(got) {
			t.Errorf("%s showed %q", op.args, got)
		}
	}

	tty, shown := openPTY(s)
	runWith(tty, time.Hour, "cp", "/s/big/f", "/s/brief")
	log, err := os.Create(s.path("log"))
	s.must(err)
	runWith(log, 0, "cp", "/s/big/f", "/s/logged")
	s.must(log.Close())
	if got := shown() + s.read("log"); got != "" {
		t.Errorf("a short copy, or one without a terminal, showed %q", got)
	}
}

func TestALongZipShowsProgress(t *testing.T) {
	t.Parallel()
	s := bulkySite(t)
	tty, shown := openPTY(s)
	cmd := s.command("fencefs zip /s/big")
	cmd.Stderr = tty
	pipe, err := cmd.StdoutPipe()
	s.must(err)
	s.must(cmd.Start())
	var archive bytes.Buffer
	_, err = io.CopyN(&archive, pipe, 1)
	s.must(err)
	time.Sleep(longOperation) // a slow reader makes it long
	_, err = io.Copy(&archive, pipe)
	s.must(err)
	s.must(cmd.Wait())
	if got := shown(); !drawnAndWiped("zipping").MatchString(got) {
		t.Errorf("the terminal showed %q", got)
	}
	_, err = exec.LookPath("unzip")
	need(t, "unzip", err)
	s.write("big.zip", archive.String())
	s.sh("unzip big.zip -d out; cmp out/f data/big/f")
}

func TestZipKeepsOffTheTerminal(t *testing.T) {
	t.Parallel()
	s := newSite(t, openConfig)
	tty, shown := openPTY(s)
	cmd := s.command("fencefs zip /s")
	cmd.Stdout, cmd.Stderr = tty, tty
	status := statusOf(cmd.Run())
	if got := shown(); status != statusMisuse || strings.Contains(got, "PK") || !strings.Contains(got, "name a file") {
		t.Errorf("status %d, and the terminal showed %q", status, got)
	}
}

func TestAnUnfinishedZipLeavesNothing(t *testing.T) {
	t.Parallel()
	s := bulkySite(t)
	s.sh("mkdir out; truncate -s 100G data/big/endless")
	entries := func() []string {
		names, err := filepath.Glob(s.path("out/*"))
		s.must(err)
		return names
	}
	zipping := s.start("fencefs zip /s/big out/big.zip")
	s.eventually("the draft", func() bool { return entries() != nil })
	zipping.signal(syscall.SIGTERM)
	zipping.exits(statusFailed)

	s.sh("rm data/big/endless")
	s.exits(statusFailed, "ulimit -f 64; fencefs zip /s/big out/big.zip", "cannot write the archive")
	if left := entries(); left != nil {
		t.Errorf("left behind: %q", left)
	}
}
