//go:build linux

package fusefs_test

import (
	"context"
	"io/fs"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/spf13/afero"
	"golang.org/x/sys/unix"

	"github.com/fencefs/fencefs/fusefs"
)

func TestWatchOutlivesTheKernelsCacheOfNames(t *testing.T) {
	s := mountSite(t, granting(saving), files{"a/b/": ""}, fusefs.Options{})
	watch, err := unix.InotifyInit1(unix.IN_NONBLOCK | unix.IN_CLOEXEC)
	must(t, err)
	defer func() { _ = unix.Close(watch) }()
	_, err = unix.InotifyAddWatch(watch, s.at("a/b"), unix.IN_CREATE)
	must(t, err)
	// A remount drops the names of this one mount, as a shortage of memory does.
	lacking(t, unix.Mount("", s.mount, "", unix.MS_REMOUNT|unix.MS_NOSUID|unix.MS_NODEV, ""))
	time.Sleep(100 * time.Millisecond) // nobody waits for a forget
	s.open("a/b/new", os.O_WRONLY|os.O_CREATE)
	_, err = unix.Read(watch, make([]byte, 4096))
	must(t, err)
}

type failing struct {
	afero.Fs
	errno syscall.Errno
}

func (f failing) Stat(name string) (fs.FileInfo, error) {
	if name == "/f" {
		return nil, f.errno
	}
	return f.Fs.Stat(name)
}

func TestErrorThatTheKernelCannotCarryLeavesNobodyWaiting(t *testing.T) {
	const notSupported = 524 // ENOTSUPP, which escapes from NFS
	s := mountStorages(t, granting(looking), map[string]afero.Fs{"s": failing{afero.NewMemMapFs(), notSupported}}, "/s", fusefs.Options{})
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
	defer cancel()
	said := make(chan string, 1)
	go func() {
		cat := exec.Command("cat", s.at("f"))
		cat.Env = []string{"LC_ALL=C"}
		out, _ := cat.CombinedOutput()
		said <- string(out)
	}()
	select {
	case out := <-said:
		if !strings.Contains(out, "Input/output error") {
			t.Errorf("cat said %q", out)
		}
	case <-ctx.Done():
		t.Error("cat got no answer")
	}
}
