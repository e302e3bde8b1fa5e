//go:build linux || darwin

package vfs_test

import (
	"io/fs"
	"os"
	"syscall"
	"testing"
	"time"

	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

func TestNobodySetsIDBitsOrOwners(t *testing.T) {
	onDiskAndInMemory(t, func(t *testing.T, b vfstest.Backend) {
		s := vfstest.NewSite(t, b, fullRights(), "s/f", "s/d/")
		root, mentions := explaining(t, s.View("root"))
		f := s.File(root.OpenFile("/s/f", os.O_WRONLY, 0))
		for _, mode := range []fs.FileMode{fs.ModeSetuid | 0o755, fs.ModeSetgid | 0o755} {
			s.Fails(syscall.EPERM, func() error { return root.Chmod("/s/f", mode) })
			s.Fails(syscall.EPERM, func() error { return root.Mkdir("/s/new", mode) })
			s.Fails(syscall.EPERM, func() error { return vfstest.Err(root.OpenFile("/s/new", os.O_CREATE, mode)) })
			mentions("set-user-id")
			s.Fails(syscall.EPERM, func() error { return f.Chmod(mode) })
			mentions("set-user-id")
		}
		s.Fails(syscall.EPERM, func() error { return root.Chown("/s/f", os.Getuid()+1, -1) })
		s.Fails(syscall.EPERM, func() error { return root.Chown("/s/f", -1, os.Getgid()+1) })

		has := func(name string, want fs.FileMode) {
			t.Helper()
			if info, err := s.Raw["s"].Stat(name); err != nil || info.Mode() != want {
				t.Errorf("%s is %v, %v; want the mode %v", name, info.Mode(), err, want)
			}
		}
		s.OK(s.Raw["s"].Chmod("/f", fs.ModeSetuid|0o755))
		s.OK(root.Copy("/s/f", "/s/copy"))
		has("/copy", 0o755)
		s.OK(vfstest.Write(root, "/s/f", "another program"))
		has("/f", 0o755)
		s.OK(s.Raw["s"].Chmod("/d", fs.ModeSetgid|0o755))
		s.OK(root.Chmod("/s/d", 0o750))
		has("/d", fs.ModeDir|fs.ModeSetgid|0o750)
	})
}

func TestAZeroTimeIsLeftAlone(t *testing.T) {
	onDiskAndInMemory(t, func(t *testing.T, b vfstest.Backend) {
		s := vfstest.NewSite(t, b, fullRights())
		v, then := s.View("alice"), time.Unix(1e9, 0)
		f := s.File(v.Create("/s/f"))
		s.OK(f.Chtimes(then, then))
		s.OK(f.Close())
		s.OK(v.Chtimes("/s/f", time.Now(), time.Time{}))
		if info, err := v.Stat("/s/f"); err != nil || !info.ModTime().Equal(then) {
			t.Errorf("the file is described as %v, %v; want the time %v", info, err, then)
		}
	})
}

func TestAPipeIsNeverOpened(t *testing.T) {
	for _, b := range []vfstest.Backend{localDisk, vfstest.BasePath} {
		s := vfstest.NewSite(t, b, fullRights(), "s/d/f")
		s.OK(syscall.Mkfifo(s.Dir+"/s/d/pipe", 0o666))
		v := s.View("root")
		s.Is(syscall.EPERM, vfstest.Err(v.Open("/s/d/pipe")))
		s.Is(syscall.EPERM, vfstest.Write(v, "/s/d/pipe", "x"))
		s.Fails(syscall.EPERM, func() error { return v.Copy("/s/d", "/s/copy") })
		s.Fails(syscall.EPERM, func() error { return v.Rename("/s/d", "/t/d") })
		s.OK(v.RemoveAll("/s/d"))
	}
}

func TestDescriptor(t *testing.T) {
	s := vfstest.NewSite(t, localDisk, fullRights(vfstest.Deny("/s/blind", "readFile")), "s/f", "s/blind")
	v, p := s.View("alice"), make([]byte, 9)
	descriptor := func(f *vfs.File, want bool) int {
		t.Helper()
		d, ok := f.Descriptor()
		if ok != want {
			t.Fatalf("%s has a descriptor: %v, want %v", f.Name(), ok, want)
		}
		return d.FD
	}
	reader := descriptor(s.File(v.Open("/s/f")), true)
	if n, err := syscall.Pread(reader, p, 0); err != nil || string(p[:n]) != "s/f" {
		t.Errorf("read %q, %v", p, err)
	}
	if _, err := syscall.Write(reader, p); err == nil {
		t.Error("a reader's descriptor writes")
	}
	if _, err := syscall.Read(descriptor(s.File(v.OpenFile("/s/blind", os.O_WRONLY, 0)), true), p); err == nil {
		t.Error("a writer's descriptor reads")
	}
	descriptor(s.File(v.Create("/s/blind")), false)
	descriptor(s.File(v.Open("/s")), false)
	descriptor(s.File(v.Open("/")), false)
}

func TestUsage(t *testing.T) {
	disk := vfstest.NewSite(t, localDisk, fullRights())
	for _, name := range []string{"/", "/s"} {
		if usage, err := disk.View("alice").Usage(name); err != nil || usage.Bytes == 0 || usage.FreeBytes > usage.Bytes {
			t.Errorf("the usage of %s is %+v, %v", name, usage, err)
		}
	}
	memory := vfstest.NewSite(t, vfstest.Memory, fullRights())
	memory.Is(syscall.ENOTSUP, vfstest.Err(memory.View("alice").Usage("/s")))
}
