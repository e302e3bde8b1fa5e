//go:build linux

package fusefs_test

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/fencefs/fencefs/fusefs"
	"github.com/fencefs/fencefs/policy"
)

func TestEachRightOpensItsOperationAndNoOtherDoes(t *testing.T) {
	for _, c := range []struct {
		right  policy.Rights
		script string
	}{
		{policy.ReadFile, "cat d/f"},
		{policy.ReadFolder, "ls d"},
		{policy.WriteFile, "echo more >> d/f"},
		{policy.WriteFile, "truncate -s 1 d/f"},
		{policy.WriteFile, "chmod 600 d/f"},
		{policy.WriteFile, "touch -c d/f"},
		{policy.AddFile, "echo new > d/new"},
		{policy.AddFile, "ln -s f d/link"},
		{policy.AddFolder, "mkdir d/new"},
		{policy.RenameFile, "mv d/f d/g"},
		{policy.MoveFile, "mv d/f empty/"},
		{policy.RenameFolder, "mv d e"},
		{policy.MoveFolder, "mv d empty/"},
		{policy.DeleteFile, "rm -f d/f"},
		{policy.DeleteFolder, "rmdir empty"},
	} {
		t.Run(c.script, func(t *testing.T) {
			s := mountSite(t, granting(everything&^c.right), files{"d/f": "content", "empty/": ""}, fusefs.Options{})
			s.wantRefused(c.script)
			if !strings.Contains(s.refusals(), c.right.String()+" on ") {
				t.Errorf("no refusal names %v: %s", c.right, s.refusals())
			}
			must(t, s.sys.Reload(granting(c.right|policy.WriteFolder), nil))
			s.run(c.script)
		})
	}
}

func TestModesAndAccessShowRights(t *testing.T) {
	s := mountSite(t, granting(saving,
		policy.Rule{Path: "/s/ro", Deny: []string{"writeFile", "writeFolder"}},
		policy.Rule{Path: "/s/wo", Deny: []string{"readFile", "readFolder"}},
	), files{"rw/f": "", "ro/f": "", "wo/f": ""}, fusefs.Options{})
	s.wantOutput("stat -c %a rw rw/f ro ro/f wo wo/f | xargs", "755 644 555 444 311 200")
	for name, want := range map[string][2]bool{"rw": {true, true}, "ro": {true, false}, "wo": {false, true}} {
		for _, path := range []string{s.at(name), s.at(name + "/f")} {
			if got := [2]bool{unix.Access(path, unix.R_OK) == nil, unix.Access(path, unix.W_OK) == nil}; got != want {
				t.Errorf("%s: readable and writable are %v, want %v", path, got, want)
			}
		}
	}
	wantError(t, unix.Access(s.at("rw/f"), unix.X_OK), syscall.EACCES)
}

func TestInvisibleEntries(t *testing.T) {
	s := mountSite(t, granting(everything, policy.Rule{Path: "/s", Match: []string{".env"}, Deny: []string{"manage"}}),
		files{"d/.env": "secret", "d/f": "", "e/": ""}, fusefs.Options{})
	s.wantOutput("ls -A d", "f")
	for _, name := range []string{"d/.env", "e/.env"} {
		_, err := os.ReadFile(s.at(name))
		wantError(t, err, syscall.ENOENT)
		wantError(t, os.WriteFile(s.at(name), nil, 0o644), syscall.EACCES)
		wantError(t, os.Rename(s.at("d/f"), s.at(name)), syscall.EACCES)
	}
	s.run("ln -s .env d/link")
	s.wantRefused("cat d/link")
	s.wantRefused("echo x > d/link")
}

func TestRenameFlagsGetRoundNothing(t *testing.T) {
	s := mountSite(t, granting(looking|policy.RenameFile|policy.WriteFolder), files{"a": "1", "b": "2"}, fusefs.Options{})
	rename := func(to string, flags uint) error {
		return unix.Renameat2(unix.AT_FDCWD, s.at("a"), unix.AT_FDCWD, s.at(to), flags)
	}
	wantError(t, rename("b", 0), syscall.EACCES)
	wantError(t, rename("b", unix.RENAME_NOREPLACE), syscall.EEXIST)
	wantError(t, rename("b", unix.RENAME_EXCHANGE), syscall.EINVAL)
	if rename("c", unix.RENAME_WHITEOUT) == nil {
		t.Error("a whiteout was made")
	}
	s.wantStored(files{"a": "1", "b": "2"})
	must(t, rename("c", unix.RENAME_NOREPLACE))
	s.wantStored(files{"c": "1", "b": "2"})
}

func TestCopyFileRangeUsesTheHandlesRights(t *testing.T) {
	bothWays(t, func(t *testing.T, mount mounter) {
		s := mount(granting(saving, policy.Rule{Path: "/s/secret", Deny: []string{"readFile"}}), files{"open": "text", "secret": "hush"})
		copyTo := func(name string, source *os.File) error {
			_, err := unix.CopyFileRange(int(source.Fd()), new(int64(0)), int(s.open(name, os.O_WRONLY|os.O_CREATE).Fd()), nil, 4, 0)
			return err
		}
		must(t, copyTo("copy", s.open("open", os.O_RDONLY)))
		wantError(t, copyTo("leak", s.open("secret", os.O_WRONLY)), syscall.EBADF)
		blind := s.open("secret", os.O_RDWR|os.O_TRUNC)
		write(t, blind, "hush")
		if copyTo("leak", blind) == nil {
			t.Error("a handle that may not read was copied from")
		}
		s.wantStored(files{"open": "text", "secret": "hush", "copy": "text", "leak": ""})
	})
}

func TestNoDevicesSetIDOrNewOwners(t *testing.T) {
	s := mountSite(t, granting(everything), files{"f": ""}, fusefs.Options{})
	for _, script := range []string{"mkfifo p", "mknod null c 1 3", "chmod u+s f", "chmod g+s f", "chown 4321 f", "chgrp 4321 f"} {
		s.wantRefused(script)
	}
	_, err := os.OpenFile(s.at("g"), os.O_CREATE, 0o755|os.ModeSetuid)
	wantError(t, err, syscall.EPERM)
	s.wantOutput(`chown "$(id -u):$(id -g)" f; stat -c %a "$1/f"`, "644", s.disk)
}

func TestLinksStayInside(t *testing.T) {
	outside := files{"f": "secret"}.writeTo(t, t.TempDir())
	s := mountSite(t, withHardLinks(granting(everything, policy.Rule{Path: "/s/ro", Deny: []string{"writeFile"}})),
		files{"ro/f": "kept", "rw/f": "text"}, fusefs.Options{})
	must(t, os.Symlink(outside, filepath.Join(s.disk, "absolute")))
	must(t, os.Symlink("../"+filepath.Base(outside), filepath.Join(s.disk, "climbing")))
	for _, script := range []string{"cat absolute/f", "cat climbing/f", "readlink absolute", "ln -s /etc l", "ln -s ../../x rw/l", "ln ro/f rw/alias"} {
		s.wantRefused(script)
	}
	s.wantOutput("ln -s ../ro/f rw/soft; ln rw/f rw/hard; cat rw/soft rw/hard; stat -c %h rw/f", "kepttext2")
	s.wantRefused("echo x > rw/soft")
}

func TestOneFileKeepsEachPathsRights(t *testing.T) {
	for _, order := range []string{"ro/f rw/f", "rw/f ro/f"} {
		bothWays(t, func(t *testing.T, mount mounter) {
			s := mount(granting(saving, policy.Rule{Path: "/s/ro", Deny: []string{"writeFile"}}), files{"ro/f": "", "rw/": ""})
			must(t, os.Link(filepath.Join(s.disk, "ro/f"), filepath.Join(s.disk, "rw/f")))
			s.run("cat " + order)
			s.wantRefused("echo x > ro/f")
			s.wantOutput("echo y > rw/f; cat ro/f", "y")
		})
	}
}

func TestExtendedAttributesNeedTheMetadataRights(t *testing.T) {
	s := mountSite(t, granting(everything), files{"f": ""}, fusefs.Options{})
	f, value := s.at("f"), make([]byte, 64)
	must(t, unix.Setxattr(f, "user.k", []byte("v"), 0))
	wantError(t, unix.Setxattr(f, "trusted.k", []byte("v"), 0), syscall.ENOTSUP)

	must(t, s.sys.Reload(granting(saving|policy.ReadMetadata), nil))
	wantError(t, unix.Setxattr(f, "user.k", []byte("w"), 0), syscall.EACCES)
	wantError(t, unix.Removexattr(f, "user.k"), syscall.EACCES)
	if n, err := unix.Getxattr(f, "user.k", value); err != nil || string(value[:n]) != "v" {
		t.Errorf("got %q, %v", value, err)
	}

	must(t, s.sys.Reload(granting(saving), nil))
	_, err := unix.Getxattr(f, "user.k", value)
	wantError(t, err, syscall.EACCES)
	if n, err := unix.Listxattr(f, value); n != 0 || err != nil {
		t.Errorf("listed %d bytes, %v", n, err)
	}
}

func TestScratchFilesCanBeTurnedOff(t *testing.T) {
	s := mountSite(t, granting(saving), files{"f": "old"}, fusefs.Options{ScratchNames: []string{}})
	s.run("printf new > f.tmp")
	s.wantRefused("mv f.tmp f")
	s.wantRefused("rm -f f.tmp")
}
