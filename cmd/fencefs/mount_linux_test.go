package main

import (
	"net"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

func TestStarterOnTheGoSource(t *testing.T) {
	t.Parallel()
	s := newSite(t, "")
	goroot, err := exec.Command("go", "env", "GOROOT").Output()
	s.must(err)
	s.env = append(s.env, "SRC="+strings.TrimSpace(string(goroot))+"/src")
	s.sh(`rm fencefs.toml; mkdir src; cp -r "$SRC/encoding" "$SRC/io" "$SRC/text" src; chmod -R u+w src
		cp -r src pristine; fencefs init src --as alice`)
	s.mount("mnt")

	// The starter grants reading, adding and editing.
	s.sh("diff -r pristine mnt/files")
	s.exits(1, "mv mnt/files/io/io.go mnt/files/text", "Permission denied")
	s.exits(1, "mv mnt/files/io mnt/files/io2", "Permission denied")
	s.exits(1, "rm -rf mnt/files/encoding", "Permission denied")
	s.sh("diff -r pristine src")
	s.sh("cp -r mnt/files/encoding mnt/files/copy; diff -r pristine/encoding src/copy")
	s.sh("mv mnt/files/copy/encoding.go mnt/files/copy/renamed.go; cmp pristine/encoding/encoding.go src/copy/renamed.go")

	s.sh(`sed -i 's/^permissions.default.*/permissions.default = { level = "manage" }/' fencefs.toml`)
	s.logged(1, "reloaded")
	s.sh("mv mnt/files/copy mnt/files/io; diff -r pristine/encoding/json src/io/copy/json")
	s.sh("rm -r mnt/files/io/copy; diff -r pristine src")
	s.exits(1, "mv mnt/files mnt/moved")
}

func TestSignalsUnmount(t *testing.T) {
	t.Parallel()
	s := newSite(t, openConfig)
	for _, signal := range []os.Signal{syscall.SIGINT, syscall.SIGTERM} {
		server := s.mount("mnt")
		s.sh("cat mnt/s/a.txt", "hello")
		server.signal(signal)
		server.exits(0)
		s.wantMounts("mnt", 0)
	}
}

func TestABusyMountIsFreed(t *testing.T) {
	t.Parallel()
	for name, end := range map[string]func(*site, background){
		"SIGTERM": func(_ *site, server background) { server.signal(syscall.SIGTERM) },
		"unmount, then SIGTERM": func(s *site, server background) {
			s.sh("fencefs unmount mnt")
			s.wantMounts("mnt", 0)
			_ = server.cmd.Process.Signal(syscall.SIGTERM) // it may have ended
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, openConfig)
			server := s.mount("mnt")
			s.start("tail -f mnt/s/a.txt >tailed")
			s.eventually("tail", func() bool { return s.read("tailed") == "hello\n" })
			end(s, server)
			server.exits(0)
			s.wantMounts("mnt", 0)
			s.sh("rmdir mnt")
		})
	}
}

func TestAnOldServerLeavesItsSuccessorAlone(t *testing.T) {
	t.Parallel()
	s := newSite(t, openConfig)
	old := s.mount("mnt")
	held, err := os.Open(s.path("mnt/s/a.txt"))
	s.must(err)
	defer held.Close() //nolint:errcheck // its server is gone by then
	s.sh("fencefs unmount mnt")
	s.mount("mnt")
	_ = old.cmd.Process.Signal(syscall.SIGTERM) // it may have ended
	old.exits(0)
	s.sh("cat mnt/s/a.txt", "hello")
}

func TestDaemon(t *testing.T) {
	t.Parallel()
	s := newSite(t, openConfig)
	pid := s.daemon("--log log mnt")
	s.sh("cat mnt/s/a.txt", "hello")
	if cwd, err := os.Readlink("/proc/" + strconv.Itoa(pid) + "/cwd"); cwd != "/" {
		t.Errorf("the daemon stays in %q (%v)", cwd, err)
	}
	s.must(syscall.Kill(pid, syscall.SIGHUP))
	s.logged(1, "reloaded")

	s.exits(1, "fencefs mount --daemon mnt", "already")
	s.wantMounts("mnt", 1)
	s.sh("fencefs unmount mnt")
	s.ended(pid)
	s.wantMounts("mnt", 0)
	s.exits(1, "fencefs unmount mnt")

	// The child's errors and status are the command's.
	s.exits(2, "fencefs mount --daemon --as alicia mnt", `the nearest is "alice"`)
	s.exits(1, "fencefs mount --daemon missing/mnt", "cannot create the mount point")
	s.exits(1, "fencefs mount --daemon --audit missing/audit mnt", "cannot open the audit file")
	s.exits(1, "fencefs mount --daemon fencefs.toml/mnt", "not a directory")
	s.write("file", "kept")
	s.exits(1, "fencefs mount --daemon file")
	s.sh("cat file", "kept")
	s.wantMounts("mnt", 0)
}

func TestAClosedStandardErrorDoesNotEndTheMount(t *testing.T) {
	t.Parallel()
	s := newSite(t, openConfig)
	s.sh("mkfifo pipe")
	server := s.start("fencefs mount mnt 2>pipe")
	s.sh("head -n 1 pipe", "mounted")
	s.write("fencefs.toml", openConfig+denySecret)
	s.eventually("the reload", func() bool { return s.read("mnt/s/secret.txt") == "" })
	s.write("fencefs.toml", openConfig)
	s.eventually("the next reload", func() bool { return s.read("mnt/s/secret.txt") != "" })
	server.signal(syscall.SIGTERM)
	server.exits(0)
}

func TestAfterSIGKILLOnlyTheOwnDeadMountIsCleared(t *testing.T) {
	t.Parallel()
	s := newSite(t, openConfig)
	s.mount("mnt").kill()
	s.mount("other").kill()
	s.exits(2, "ls mnt/s", "not connected")

	s.mount("mnt")
	s.sh("cat mnt/s/a.txt", "hello")
	s.wantMounts("mnt", 1)
	s.wantMounts("other", 1)
	s.sh("fencefs unmount other")
	s.wantMounts("other", 0)
}

func TestOtherFileSystemsAreLeftAlone(t *testing.T) {
	t.Parallel()
	s := newSite(t, openConfig)
	s.tmpfs("live", "64k")
	s.exits(1, "fencefs unmount live")
	s.wantMounts("live", 1)

	// A FUSE mount whose device is closed is what any killed server leaves.
	device, err := syscall.Open("/dev/fuse", syscall.O_RDWR|syscall.O_CLOEXEC, 0)
	s.must(err)
	s.must(os.Mkdir(s.path("dead"), 0o755))
	s.must(syscall.Mount("x", s.path("dead"), "fuse.other", 0, "rootmode=40000,user_id=0,group_id=0,fd="+strconv.Itoa(device)))
	s.must(syscall.Close(device))
	s.exits(1, "fencefs mount --daemon dead")
	s.exits(1, "fencefs unmount dead")
	s.wantMounts("dead", 1)
}

func TestAMountNeverCoversWhatItNeeds(t *testing.T) {
	t.Parallel()
	s := newSite(t, openConfig)
	s.sh(`mkdir etc outer outer/inner; ln -s data link; ln -s fencefs.toml alias
		sed 's|"data"|"../data"|' fencefs.toml >etc/f.toml; sed 's|"data"|"outer/inner"|' fencefs.toml >inner.toml`)
	for args, phrase := range map[string]string{
		"data":                    "lies in the storage folder",
		"data/mnt":                "lies in the storage folder",
		"link/mnt":                "lies in the storage folder",
		"-c inner.toml outer":     "would hide the storage folder",
		"-c etc/f.toml etc":       "would hide the configuration",
		"--audit etc/audit etc":   "would hide the audit file",
		"--audit alias mnt":       "is the configuration",
		"--audit x --log ./x mnt": "is the audit file",
	} {
		s.exits(2, "fencefs mount --daemon "+args, phrase)
	}
	s.sh("test ! -e data/mnt; test ! -e mnt; test ! -e etc/audit")
	if s.read("fencefs.toml") != openConfig {
		t.Error("the configuration has changed")
	}
	s.daemon("data2") // a name that only begins like the storage's
	s.sh("cat data2/s/a.txt", "hello")
}

func TestAMountPointInABindMountOfTheStorageIsRefused(t *testing.T) {
	t.Parallel()
	s := newSite(t, openConfig)
	s.must(os.Mkdir(s.path("alias"), 0o755))
	need(t, "the right to bind mount", syscall.Mount(s.path("data"), s.path("alias"), "", syscall.MS_BIND, ""))
	s.exits(2, "fencefs mount --daemon alias/mnt", "lies in the storage folder")
}

func TestMountFlags(t *testing.T) {
	t.Parallel()
	s := newSite(t, openConfig)
	s.sh(`mkdir data/sub; printf '#!/bin/sh\necho ran' >data/sub/run; chmod +x data/sub/run; ln -s ../a.txt data/sub/up`)

	s.daemon("--root /s/sub sub")
	s.sh("sub/run; (umask 002; echo x >sub/new); stat -c %a data/sub/new", "ran", "664")
	s.exits(1, "cat sub/up")
	s.exits(1, "fencefs mount --daemon --root /s/missing mnt", "--root /s/missing: no such file")
	s.exits(1, "fencefs mount --daemon --root /s/a.txt mnt", "not a directory")

	s.sh("fencefs mount --daemon --read-only --no-exec --no-passthrough --source tag mnt", "passthrough off")
	s.sh("cat mnt/s/a.txt; grep ^tag /proc/mounts", "hello", s.path("mnt")+" fuse.fencefs ro,nosuid,nodev,noexec")
	s.exits(1, "rm mnt/s/a.txt", "Read-only")
	s.exits(126, "mnt/s/sub/run")
}

func TestWhy(t *testing.T) {
	t.Parallel()
	s := newSite(t, openConfig+denySecret)
	s.mount("mnt")
	s.sh("fencefs why mnt", "refused nothing")
	s.sh("fencefs why mnt --json", "[]")

	const rule = `denied by rule 1 "top secret" (fencefs.toml:5)`
	s.exits(1, "cat mnt/s/secret.txt", "Permission denied")
	s.sh("fencefs why mnt/s/secret.txt", "alice (process ", "was refused readFile /s/secret.txt", rule)
	s.exits(1, "rm -f mnt/s/secret.txt", "Permission denied")
	if last := s.sh("cd mnt/s; fencefs why -n 1", "deleteFile /s/secret.txt", rule); strings.Contains(last, "readFile") {
		t.Errorf("more than the last refusal:\n%s", last)
	}
	s.sh("fencefs why mnt/s/missing --json", `"op":"deleteFile"`)
	s.exits(1, "fencefs why data", "not in a fencefs mount")
}

// TestSystemdUnit runs the command of the packaged unit, with the test as systemd.
func TestSystemdUnit(t *testing.T) {
	t.Parallel()
	s := newSite(t, strings.ReplaceAll(openConfig, "alice", "nobody"))
	nobody := s.as("nobody")
	unit, err := os.ReadFile("../../packaging/fencefs@.service")
	s.must(err)
	_, command, _ := strings.Cut(string(unit), "\nExecStart=")
	command, _, _ = strings.Cut(command, "\n")
	command = strings.NewReplacer("%i", "nobody", "/usr/local/bin/", "", "/etc/fencefs/", "", "/var/log/fencefs/", "", "/mnt/fencefs/", "").Replace(command)

	socket, err := net.ListenPacket("unixgram", s.path("notify"))
	s.must(err)
	defer socket.Close() //nolint:errcheck // only read
	s.must(socket.SetDeadline(time.Now().Add(patience)))
	expect := func(state string) {
		t.Helper()
		message := make([]byte, 4096)
		n, _, err := socket.ReadFrom(message)
		s.must(err)
		s.contains(string(message[:n]), state)
	}
	server := s.start("env NOTIFY_SOCKET=" + s.path("notify") + " " + command)
	expect("READY=1")
	nobody.sh("cat nobody/s/a.txt", "hello")
	s.sh("echo broken >next; mv next fencefs.toml")
	expect("STATUS=keeping the old policy")
	server.signal(syscall.SIGTERM)
	expect("STOPPING=1")
	server.exits(0)
}
