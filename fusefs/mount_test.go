//go:build linux

package fusefs_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/spf13/afero"
	"golang.org/x/sys/unix"

	"github.com/fencefs/fencefs/fusefs"
	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs/localfs"
)

func TestInodeNumbersAreTheDisks(t *testing.T) {
	s := mountSite(t, granting(everything), files{"d/f": ""}, fusefs.Options{})
	want := s.run(`stat -c %i "$1/d/f"`, s.disk)
	s.wantOutput("stat -c %i d/f", want)
	s.wantOutput("mv d e; ls -i e", want+" f")
}

func TestStatfsReportsTheDisk(t *testing.T) {
	s := mountSite(t, granting(looking), nil, fusefs.Options{})
	var disk, mount unix.Statfs_t
	must(t, unix.Statfs(s.disk, &disk))
	must(t, unix.Statfs(s.mount, &mount))
	if got, want := mount.Blocks*uint64(mount.Bsize), disk.Blocks*uint64(disk.Bsize); got != want {
		t.Errorf("the size is %d, want %d", got, want)
	}
}

func TestListingSurvivesDeletesBetweenReads(t *testing.T) {
	content := files{}
	for i := range 2000 {
		content[fmt.Sprint("file-", i)] = ""
	}
	s := mountSite(t, granting(everything), content, fusefs.Options{})
	folder := s.open(".", os.O_RDONLY)
	for names, _ := folder.Readdirnames(50); len(names) > 0; names, _ = folder.Readdirnames(50) {
		for _, name := range names {
			must(t, os.Remove(s.at(name)))
		}
	}
	s.wantStored(files{})
}

func TestValidityWindowNeedsNoReload(t *testing.T) {
	end := time.Now().Add(time.Second)
	s := mountSite(t, granting(looking, policy.Rule{Path: "/s", Deny: []string{"readFile"}, ValidFrom: end}), files{"f": "text"}, fusefs.Options{})
	if _, err := os.ReadFile(s.at("f")); err != nil && time.Now().Before(end) {
		t.Error(err)
	}
	time.Sleep(time.Until(end))
	s.wantRefused("cat f")
}

func TestMoveBetweenDiskAndMemory(t *testing.T) {
	spec := granting(everything &^ policy.DeleteFile &^ policy.DeleteFolder)
	spec.Storages["m"] = policy.Storage{}
	user := spec.Users["u"]
	user.Mounts = []string{"/s", "/m"}
	spec.Users["u"] = user
	disk := files{"d/f": "text"}.writeTo(t, t.TempDir())
	storage, err := localfs.New(disk)
	must(t, err)
	s := mountStorages(t, spec, map[string]afero.Fs{"s": storage, "m": afero.NewMemMapFs()}, "/", fusefs.Options{})
	s.disk = disk

	s.wantOutput("ls; mv s/d m/; echo more >> m/d/f; sed -i s/more/+/ m/d/f; cat m/d/f", "m\ns\ntext+")
	s.wantStored(files{})
	s.wantRefused("mkdir new")

	s.open("m/d/f", os.O_WRONLY)
	wantError(t, syscall.Rename(s.at("m/d"), s.at("s/d")), syscall.EXDEV)
}

func TestWhyTellsOfRefusalsButNotOfInvisibleEntries(t *testing.T) {
	s := mountSite(t, granting(looking, policy.Rule{Path: "/s/.env", Deny: []string{"manage"}}), files{"f": "", ".env": ""}, fusefs.Options{})
	wantError(t, unix.Unlink(s.at("f")), syscall.EACCES)
	s.wantRefused("cat .env")
	events, err := fusefs.Why(s.at("no/such/file"))
	must(t, err)
	if len(events) != 1 || events[0].Op != "deleteFile" || events[0].Path != "/s/f" || events[0].PID != os.Getpid() {
		t.Errorf("got %+v", events)
	}
	if _, err := fusefs.Why(s.disk); err == nil {
		t.Error("a plain folder answered")
	}
}

// stalling is a storage on which the file "slow" opens only when told to.
type stalling struct {
	afero.Fs
	reached, proceed chan struct{}
}

func (s *stalling) Open(name string) (afero.File, error) {
	if name == "/slow" {
		s.reached <- struct{}{}
		<-s.proceed
	}
	return s.Fs.Open(name)
}

func TestASlowRequestHoldsUpNoOther(t *testing.T) {
	storage := &stalling{afero.NewMemMapFs(), make(chan struct{}), make(chan struct{})}
	for _, name := range []string{"/slow", "/quick"} {
		must(t, afero.WriteFile(storage, name, []byte("text"), 0o644))
	}
	s := mountStorages(t, granting(looking), map[string]afero.Fs{"s": storage}, "/s", fusefs.Options{})
	for range 100 { // workers come and go, and the last must stay
		result := make(chan error)
		go func() {
			_, err := os.ReadFile(s.at("slow"))
			result <- err
		}()
		<-storage.reached
		_, err := os.ReadFile(s.at("quick"))
		storage.proceed <- struct{}{}
		must(t, errors.Join(err, <-result))
	}
}

func TestBadMountPoints(t *testing.T) {
	s := mountSite(t, granting(everything), files{"d/inner/": "", "f": ""}, fusefs.Options{})
	view, err := s.sys.As("u")
	must(t, err)
	for dir, want := range map[string]string{
		s.mount:                               "already mounted",
		filepath.Join(s.disk, "d/inner"):      "lies in a storage",
		filepath.Join(s.disk, "f"):            "not a folder",
		filepath.Join(t.TempDir(), "missing"): "does not exist",
	} {
		server, err := fusefs.Mount(dir, view, fusefs.Options{})
		if err == nil {
			must(t, server.Unmount())
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", dir, err, want)
		}
	}
	for _, dir := range []string{s.disk, "/proc"} {
		if fusefs.Unmount(dir) == nil {
			t.Errorf("%s was unmounted", dir)
		}
	}
}

func TestUnmountFreesABusyMountPoint(t *testing.T) {
	bothWays(t, func(t *testing.T, mount mounter) {
		s := mount(granting(looking), files{"f": "text"})
		held := s.open("f", os.O_RDONLY)
		must(t, s.server.Unmount())
		s.server.Wait()
		s.wantOutput("ls -A", "")
		wantContent(t, held, "text")
	})
}

func TestUnmountByPathEndsTheServer(t *testing.T) {
	s := mountSite(t, granting(looking), files{"f": ""}, fusefs.Options{})
	must(t, fusefs.Unmount(s.mount))
	s.server.Wait()
	s.wantOutput("ls -A", "")
}

func TestReadOnlyAndNoExec(t *testing.T) {
	s := mountSite(t, granting(everything), files{"run": "#!/bin/sh\n"}, fusefs.Options{ReadOnly: true, NoExec: true})
	must(t, os.Chmod(filepath.Join(s.disk, "run"), 0o755))
	s.wantRefused("./run")
	s.wantRefused("touch new")
	s.run("sh run")
}

func TestChildrenDoNotInheritTheDevice(t *testing.T) {
	s := mountSite(t, granting(looking), nil, fusefs.Options{})
	if open := s.run("ls -l /proc/self/fd/"); strings.Contains(open, "/dev/fuse") || strings.Contains(open, s.disk) {
		t.Errorf("a child holds:\n%s", open)
	}
}
