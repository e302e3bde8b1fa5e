//go:build linux

package remotetest

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/moby/sys/mountinfo"

	"github.com/fencefs/fencefs/fusefs"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

// patience bounds every wait, so that a hang is a failure. Nothing is timed by it.
const patience = 2 * time.Minute

var programs string // the folder that the command is built in

func TestMain(m *testing.M) {
	var err error
	if programs, err = os.MkdirTemp("", "fencefs-programs-"); err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(programs) }()
	m.Run()
}

var build = sync.OnceValue(func() error {
	// Looking at the sources tells go test that a cached result depends on them.
	for _, folder := range []string{"cmd", "config"} {
		if err := filepath.WalkDir("../../../"+folder, func(_ string, _ fs.DirEntry, err error) error { return err }); err != nil {
			return err
		}
	}
	cmd := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-s", "-o", programs, "github.com/fencefs/fencefs/cmd/fencefs")
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0")
	if said, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("cannot build the command: %w\n%s", err, said)
	}
	return nil
})

// host is a folder in which the command runs, as on a machine of its own. No output
// of a script, and no log or audit file, may show a secret that the host was given.
type host struct {
	*testing.T
	dir, config string
	env         []string
	secrets     []string
}

func newHost(t *testing.T, config string) *host {
	t.Helper()
	must(t, build())
	dir, err := filepath.EvalSymlinks(t.TempDir())
	must(t, err)
	h := &host{T: t, dir: dir, env: []string{"PATH=" + programs + ":/usr/bin:/bin", "HOME=" + dir, "LC_ALL=C"}}
	t.Cleanup(func() {
		if h.showsNoSecret(h.read("log") + h.read("audit")); t.Failed() {
			t.Logf("the log:\n%s", h.read("log"))
		}
	})
	h.configure(config)
	return h
}

// configure adds to the configuration.
func (h *host) configure(more string) {
	h.Helper()
	h.config += more + "\n"
	h.write("fencefs.toml", h.config)
}

// with adds a storage, with more keys.
func (h *host) with(name string, s *server, keys ...string) *host {
	h.Helper()
	h.env, h.secrets = append(h.env, s.env...), append(h.secrets, s.secrets...)
	h.configure("[storages." + name + "]\n" + s.keys + strings.Join(keys, "\n"))
	return h
}

func (h *host) showsNoSecret(text string) {
	h.Helper()
	for _, secret := range h.secrets {
		if strings.Contains(text, secret) {
			h.Errorf("the secret %q shows in:\n%s", secret, text)
		}
	}
}

func (h *host) path(name string) string { return filepath.Join(h.dir, name) }

func (h *host) write(name, content string) {
	h.Helper()
	disk(h.dir).put(h.T, name, content)
}

// read returns "" for a file that cannot be read.
func (h *host) read(name string) string {
	content, _ := os.ReadFile(h.path(name))
	return string(content)
}

func (h *host) command(script string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	h.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, "/bin/sh", "-ec", script)
	cmd.Dir, cmd.Env, cmd.WaitDelay = h.dir, h.env, patience/10
	return cmd
}

// try runs a shell script, and returns its output and exit status.
func (h *host) try(script string) (string, int) {
	h.Helper()
	cmd := h.command(script)
	output, err := cmd.CombinedOutput()
	if h.showsNoSecret(string(output)); cmd.ProcessState.ExitCode() < 0 {
		h.Errorf("%s\ndid not end by itself: %v", script, err)
	}
	return string(output), cmd.ProcessState.ExitCode()
}

// exits runs a shell script, which must end with status and print each of the phrases.
func (h *host) exits(status int, script string, phrases ...string) string {
	h.Helper()
	output, got := h.try(script)
	if got != status || slices.ContainsFunc(phrases, func(p string) bool { return !strings.Contains(output, p) }) {
		h.Fatalf("%s\nended with status %d, want %d and the phrases %q:\n%s", script, got, status, phrases, output)
	}
	return output
}

func (h *host) sh(script string, phrases ...string) string {
	h.Helper()
	return h.exits(0, script, phrases...)
}

// prints runs a shell script, which must succeed and print exactly want.
func (h *host) prints(script, want string) {
	h.Helper()
	if got := h.sh(script); got != want {
		h.Fatalf("%s\nprinted %q, want %q", script, got, want)
	}
}

func (h *host) needs(tool string) {
	h.Helper()
	if _, err := exec.LookPath(tool); err != nil {
		vfstest.Lacking(h.T, tool)
	}
}

// mount serves a user's view on the folder with the user's name, until the test ends.
func (h *host) mount(user string) {
	h.Helper()
	if err := fusefs.Available(); err != nil {
		vfstest.Lacking(h.T, "FUSE: "+err.Error())
	}
	cmd := h.command(fmt.Sprintf("exec fencefs mount --as %s --audit audit --audit-reads %[1]s 2>>log", user))
	must(h.T, cmd.Start())
	mounted := func() bool {
		mounts, _ := mountinfo.GetMounts(mountinfo.SingleEntryFilter(h.path(user)))
		return len(mounts) > 0
	}
	h.Cleanup(func() {
		if err := errors.Join(cmd.Process.Signal(syscall.SIGTERM), cmd.Wait()); err != nil {
			h.Errorf("the mount of %s ended with: %v", user, err)
		}
		if mounted() {
			must(h.T, fusefs.Unmount(h.path(user)))
		}
	})
	eventually(h.T, "the mount of "+user, func() bool {
		return strings.Contains(h.read("log"), h.path(user)+" ") && mounted()
	})
}

// comesToRead waits until a file has some content, or for "" cannot be read.
func (h *host) comesToRead(name, content string) {
	h.Helper()
	eventually(h.T, fmt.Sprintf("%s to hold %q", name, content), func() bool { return h.read(name) == content })
}

// comesToHide waits until a file seems not to exist, which an outage does not bring about.
func (h *host) comesToHide(name string) {
	h.Helper()
	eventually(h.T, name+" to be hidden", func() bool {
		_, err := os.ReadFile(h.path(name))
		return os.IsNotExist(err)
	})
}

// stores requires that a folder on a server holds exactly these files.
func (h *host) stores(s *server, folder string, want files) {
	h.Helper()
	if got := s.below(h.T, folder); !maps.Equal(got, want) {
		h.Fatalf("the server holds %.80q, want %.80q", got, want)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience / 2); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain for %s", what)
		}
	}
}
