//go:build linux

package fusefs_test

import (
	"errors"
	"io/fs"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/spf13/afero"
	"golang.org/x/sys/unix"

	"github.com/fencefs/fencefs/fusefs"
	"github.com/fencefs/fencefs/policy"
)

// farFs asks a hook before the calls that would cross a network.
type farFs struct {
	afero.Fs
	hook atomic.Pointer[func(step string) error]
}

func (f *farFs) on(hook func(step string) error) { f.hook.Store(&hook) }

func (f *farFs) failing(steps ...string) {
	f.on(func(step string) error {
		for _, failing := range steps {
			if step == failing {
				return syscall.EIO
			}
		}
		return nil
	})
}

func (f *farFs) step(step string) error { return (*f.hook.Load())(step) }

func (f *farFs) Stat(name string) (fs.FileInfo, error) {
	if name != "/" {
		if err := f.step("stat"); err != nil {
			return nil, err
		}
	}
	return f.Fs.Stat(name)
}

func (f *farFs) Open(name string) (afero.File, error) { return f.OpenFile(name, os.O_RDONLY, 0) }

func (f *farFs) OpenFile(name string, flag int, perm fs.FileMode) (afero.File, error) {
	file, err := f.Fs.OpenFile(name, flag, perm)
	return farFile{file, f}, err
}

func (f *farFs) Rename(from, to string) error {
	return errors.Join(f.step("rename"), f.Fs.Rename(from, to))
}

type farFile struct {
	afero.File
	in *farFs
}

func (f farFile) Sync() error { return f.in.step("sync") }

func (f farFile) Readdir(count int) ([]fs.FileInfo, error) {
	if err := f.in.step("list"); err != nil {
		return nil, err
	}
	return f.File.Readdir(count)
}

// mountFar mounts the storages s, which is far, and t. Each has d/f, other and secret.
func mountFar(t *testing.T) (*site, *farFs) {
	spec := granting(everything, policy.Rule{Path: "/s/secret", Deny: []string{"manage"}})
	spec.Storages["t"] = policy.Storage{}
	user := spec.Users["u"]
	user.Mounts = append(user.Mounts, "/t")
	spec.Users["u"] = user
	far, near := &farFs{Fs: afero.NewMemMapFs()}, afero.NewMemMapFs()
	far.failing()
	for _, name := range []string{"/d/f", "/other", "/secret"} {
		must(t, errors.Join(afero.WriteFile(far, name, []byte("old"), 0o644), afero.WriteFile(near, name, []byte("old"), 0o644)))
	}
	return mountStorages(t, spec, map[string]afero.Fs{"s": far, "t": near}, "/", fusefs.Options{}), far
}

func TestCloseReportsAFailedUploadAfterAnyChange(t *testing.T) {
	s, far := mountFar(t)
	nothing := func(int) error { return nil }
	for name, c := range map[string]struct {
		flag   int
		change func(fd int) error
	}{
		"create":         {os.O_WRONLY | os.O_CREATE | os.O_EXCL, nothing},
		"create to read": {os.O_RDONLY | os.O_CREATE | os.O_EXCL, nothing},
		"O_TRUNC":        {os.O_WRONLY | os.O_TRUNC, nothing},
		"write":          {os.O_WRONLY, func(fd int) error { _, err := unix.Write(fd, []byte("new")); return err }},
		"ftruncate":      {os.O_WRONLY, func(fd int) error { return unix.Ftruncate(fd, 1) }},
		"fchmod":         {os.O_WRONLY, func(fd int) error { return unix.Fchmod(fd, 0o600) }},
		"futimens":       {os.O_WRONLY, func(fd int) error { return unix.Futimes(fd, make([]unix.Timeval, 2)) }},
	} {
		for _, want := range []error{nil, syscall.EIO} {
			path := s.at("s/other")
			if c.flag&os.O_CREATE != 0 {
				path = s.at("s/new")
				must(t, os.RemoveAll(path))
			}
			fd, err := unix.Open(path, c.flag|unix.O_CLOEXEC, 0o644)
			must(t, err)
			must(t, c.change(fd))
			twin, err := unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, 0)
			if must(t, err); want != nil {
				far.failing("sync")
			}
			first := unix.Close(twin)
			far.failing()
			if second := unix.Close(fd); !errors.Is(first, want) || !errors.Is(second, want) {
				t.Errorf("%s: closing gave %v and then %v, want %v", name, first, second, want)
			}
		}
	}
	far.failing("sync")
	must(t, s.open("s/other", os.O_RDWR).Close())
}

func TestLostStorageIsNeitherMissingNorEmpty(t *testing.T) {
	s, far := mountFar(t)
	folder := s.open("s/d", os.O_RDONLY)
	far.failing("list")
	for range 2 {
		_, err := folder.Readdirnames(0)
		wantError(t, err, syscall.EIO)
	}
	far.failing("stat")
	s.wantOutput("ls s; ls -l >/dev/null; cat t/other", "d\nother\nold")
	for name, want := range map[string]error{"s/other": syscall.EIO, "s/missing": syscall.EIO, "s/secret": syscall.ENOENT} {
		_, err := os.ReadFile(s.at(name))
		wantError(t, err, want)
	}
	far.failing()
	s.wantOutput("cat s/d/f", "old")
}

func TestSlowRenameHoldsUpOnlyWhatItConcerns(t *testing.T) {
	for name, c := range map[string]struct{ step, from, to, meanwhile string }{
		"within a storage": {"rename", "s/d", "s/new", "cat t/d/f"},
		"between storages": {"sync", "t/d", "s/d/new", "cat t/other"},
	} {
		t.Run(name, func(t *testing.T) {
			s, far := mountFar(t)
			inside, top := s.open(c.from, os.O_RDONLY), s.open("s", os.O_RDONLY)
			stalled, released := make(chan struct{}), make(chan struct{})
			release := sync.OnceFunc(func() { close(released) })
			defer time.AfterFunc(20*time.Second, func() { t.Error("the mount waits for the rename"); release() }).Stop()
			stall := sync.OnceFunc(func() { close(stalled); <-released })
			far.on(func(step string) error {
				if step == c.step {
					stall()
				}
				return nil
			})
			s.run("ls -l s/d t/other")
			moved := make(chan error, 2)
			go func() { moved <- unix.Rename(s.at(c.from), s.at(c.to)) }()
			<-stalled
			go func() { // what is being moved must be written at its new place
				fd, err := unix.Openat(int(inside.Fd()), "f", unix.O_WRONLY|unix.O_TRUNC|unix.O_CLOEXEC, 0)
				if err == nil {
					_, err = unix.Write(fd, []byte("new"))
					err = errors.Join(err, unix.Close(fd))
				}
				moved <- err
			}()
			s.wantOutput(c.meanwhile, "old")
			_, err := unix.Fgetxattr(int(top.Fd()), "security.selinux", nil) // as ls -l of the root asks
			wantError(t, err, syscall.ENOTSUP)
			release()
			must(t, errors.Join(<-moved, <-moved))
			s.wantOutput(`cat "$1/f"`, "new", c.to)
		})
	}
}

func TestAnAppendFollowsWhatAnotherMachineHasWritten(t *testing.T) {
	s, far := mountFar(t)
	for _, theirs := range []string{"longer than it was", "x"} {
		s.run("printf a >> s/other")
		must(t, afero.WriteFile(far.Fs, "/other", []byte(theirs), 0o644))
		s.run("printf b >> s/other")
		if got, err := afero.ReadFile(far.Fs, "/other"); err != nil || string(got) != theirs+"b" {
			t.Errorf("the file holds %q, %v; want %q", got, err, theirs+"b")
		}
	}
}
