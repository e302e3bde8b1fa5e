package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/moby/sys/mountinfo"

	"github.com/fencefs/fencefs/fusefs"
)

// patience bounds every wait, so that a hang is a failure. Nothing is timed by it.
const patience = 60 * time.Second

const (
	openConfig = `storages.s.path = "data"
[users.alice]
mounts = ["/s"]
permissions.default = { level = "manage" }
`
	denySecret = `[[rules]]
description = "top secret"
who = ["everyone"]
path = "/s"
match = ["secret.txt"]
deny = ["readFile", "deleteFile"]
`
)

// site is a temporary folder with fencefs.toml, the storage data, and the mount point mnt.
type site struct {
	*testing.T
	dir        string
	env        []string
	credential *syscall.Credential
}

// need skips a test for which a part is missing, unless all are required.
func need(t *testing.T, part string, missing error) {
	t.Helper()
	if missing != nil && os.Getenv("FENCEFS_REQUIRE_ALL") == "1" {
		t.Fatalf("needs %s: %v", part, missing)
	} else if missing != nil {
		t.Skipf("needs %s: %v", part, missing)
	}
}

func needRoot(t *testing.T) {
	t.Helper()
	if os.Geteuid() != 0 {
		need(t, "root", os.ErrPermission)
	}
}

func newSite(t *testing.T, config string) *site {
	t.Helper()
	need(t, "FUSE", fusefs.Available())
	dir, err := os.MkdirTemp("", "fencefs-site-") // unlike t.TempDir, it can be opened to other accounts
	s := &site{T: t, env: []string{"PATH=" + filepath.Dir(program) + ":/usr/sbin:/usr/bin:/sbin:/bin", "LC_ALL=C", noExitDelay}}
	s.must(err)
	s.dir, err = filepath.EvalSymlinks(dir)
	s.must(err)
	t.Cleanup(func() {
		mounts, err := mountinfo.GetMounts(mountinfo.PrefixFilter(s.dir))
		s.must(err)
		for _, mount := range mounts {
			if syscall.Unmount(mount.Mountpoint, syscall.MNT_DETACH) != nil {
				s.must(fusefs.Unmount(mount.Mountpoint))
			}
		}
		s.must(os.RemoveAll(s.dir))
	})
	s.must(os.Chmod(s.dir, 0o755))
	s.must(os.Mkdir(s.path("data"), 0o700))
	s.write("fencefs.toml", config)
	s.write("data/a.txt", "hello\n")
	s.write("data/secret.txt", "secret\n")
	return s
}

// as returns the site as another Unix account works in it.
func (s *site) as(name string) *site {
	s.Helper()
	needRoot(s.T)
	account, err := user.Lookup(name)
	need(s.T, "the account "+name, err)
	other := *s
	other.credential = &syscall.Credential{Uid: uint32(s.number(account.Uid)), Gid: uint32(s.number(account.Gid))}
	return &other
}

func (s *site) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *site) number(text string) int {
	s.Helper()
	n, err := strconv.Atoi(text)
	s.must(err)
	return n
}

func (s *site) path(name string) string { return filepath.Join(s.dir, name) }

func (s *site) write(name, content string) {
	s.Helper()
	s.must(os.WriteFile(s.path(name), []byte(content), 0o644))
}

// read returns "" for a file that cannot be read.
func (s *site) read(name string) string {
	content, _ := os.ReadFile(s.path(name))
	return string(content)
}

func (s *site) command(script string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	s.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, "/bin/sh", "-ec", script)
	cmd.Dir, cmd.Env, cmd.WaitDelay = s.dir, s.env, patience/10
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: s.credential}
	return cmd
}

// exits runs a shell script, which must end with status and print each of the phrases.
func (s *site) exits(status int, script string, phrases ...string) string {
	s.Helper()
	output, err := s.command(script).CombinedOutput()
	for _, match := range announcement.FindAllSubmatch(output, -1) {
		s.adopt(s.number(string(match[1])))
	}
	if statusOf(err) != status {
		s.Fatalf("%s\nended with %v, want status %d:\n%s", script, err, status, output)
	}
	s.contains(string(output), phrases...)
	return string(output)
}

func (s *site) sh(script string, phrases ...string) string {
	s.Helper()
	return s.exits(0, script, phrases...)
}

func (s *site) contains(text string, phrases ...string) {
	s.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			s.Fatalf("%q is missing from:\n%s", phrase, text)
		}
	}
}

func (s *site) eventually(what string, holds func() bool) {
	s.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.Fatalf("waited in vain for %s; the log:\n%s", what, s.read("log"))
		}
	}
}

// logged waits until the file log holds a phrase so many times.
func (s *site) logged(times int, phrase string) {
	s.Helper()
	s.eventually(fmt.Sprintf("%q, %d times", phrase, times), func() bool { return strings.Count(s.read("log"), phrase) >= times })
}

func (s *site) mountsOn(name string) int {
	s.Helper()
	mounts, err := mountinfo.GetMounts(func(m *mountinfo.Info) (skip, stop bool) { return m.Mountpoint != s.path(name), false })
	s.must(err)
	return len(mounts)
}

func (s *site) wantMounts(name string, want int) {
	s.Helper()
	if got := s.mountsOn(name); got != want {
		s.Fatalf("%d mounts on %s, want %d", got, name, want)
	}
}

var announcement = regexp.MustCompile(`mounted .* \(process (\d+),`)

// adopt sees that a daemon does not outlive the test.
func (s *site) adopt(pid int) {
	if process, err := os.FindProcess(pid); err == nil {
		s.Cleanup(func() { _ = process.Kill() })
	}
}

// ended waits for a process that is not our child.
func (s *site) ended(pid int) {
	s.Helper()
	s.eventually("the process to end", func() bool {
		stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
		return err != nil || strings.Contains(string(stat), ") Z ")
	})
}

// daemon mounts in the background, and returns the process id.
func (s *site) daemon(args string) int {
	s.Helper()
	return s.number(announcement.FindStringSubmatch(s.sh("fencefs mount --daemon "+args, "mounted"))[1])
}

// background is a process that a test has started and will end.
type background struct {
	site *site
	cmd  *exec.Cmd
}

func (s *site) start(command string) background {
	s.Helper()
	cmd := s.command("exec " + command)
	s.must(cmd.Start())
	s.Cleanup(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
	return background{s, cmd}
}

// mount mounts in the foreground, with the messages going to the file log.
func (s *site) mount(args string) background {
	s.Helper()
	before := strings.Count(s.read("log"), "mounted")
	server := s.start("fencefs mount " + args + " 2>>log")
	s.Cleanup(func() {
		if log := s.read("log"); strings.Contains(log, "DATA RACE") {
			s.Error(log)
		}
	})
	s.logged(before+1, "mounted")
	return server
}

func (b background) signal(signal os.Signal) {
	b.site.Helper()
	b.site.must(b.cmd.Process.Signal(signal))
}

func (b background) exits(status int) {
	b.site.Helper()
	if err := b.cmd.Wait(); statusOf(err) != status {
		b.site.Fatalf("ended with %v, want status %d; the log:\n%s", err, status, b.site.read("log"))
	}
}

func (b background) kill() {
	b.site.Helper()
	b.signal(syscall.SIGKILL)
	b.exits(-1)
}

// tmpfs mounts a small file system on a folder of the site.
func (s *site) tmpfs(name, size string) {
	s.Helper()
	s.must(os.MkdirAll(s.path(name), 0o700))
	need(s.T, "the right to mount a tmpfs", syscall.Mount("tmpfs", s.path(name), "tmpfs", 0, "mode=700,size="+size))
}

// isolated runs a script in a mount namespace of its own. It first drops the
// namespace's copies of other FUSE mounts, which would keep their servers alive.
func (s *site) isolated(script string, phrases ...string) string {
	s.Helper()
	needRoot(s.T)
	need(s.T, "a mount namespace", s.command("unshare --mount true").Run())
	s.write("isolated.sh", "umount --all --lazy --no-canonicalize --types fuse.fencefs 2>/dev/null || true\n"+script)
	return s.sh("unshare --mount --propagation private sh -ex isolated.sh", phrases...)
}
