package vfs_test

import (
	"os"
	"syscall"
	"testing"

	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

func TestUnnamedFiles(t *testing.T) {
	onLinux(t)
	spec := fullRights(vfstest.Deny("/s/blind", "readFile"), vfstest.Deny("/s/closed", "addFile"))
	s := vfstest.NewSite(t, localDisk, spec, "s/f", "s/blind/", "s/closed/")
	v := s.View("alice")
	s.Is(syscall.EACCES, vfstest.Err(v.OpenUnnamed("/s/closed", os.O_RDWR, 0o644)))
	s.Is(syscall.ENOTDIR, vfstest.Err(v.OpenUnnamed("/s/f", os.O_RDWR, 0o644)))
	s.Is(syscall.EINVAL, vfstest.Err(v.OpenUnnamed("/s", os.O_RDONLY, 0o644)))

	f := s.File(v.OpenUnnamed("/s", os.O_RDWR, 0o644))
	s.OK(vfstest.Err(f.WriteString("new")))
	s.OK(vfstest.Err(f.ReadAt(make([]byte, 3), 0)))
	s.Fails(syscall.EEXIST, func() error { return v.Publish(f, "/s/f") })
	s.Fails(syscall.EACCES, func() error { return v.Publish(f, "/s/closed/f") })
	s.Fails(syscall.EACCES, func() error { return v.Publish(f, "/s/blind/f") }) // the handle could read it
	s.Fails(syscall.ENOENT, func() error { return s.View("bob").Publish(f, "/s/new") })
	s.OK(v.Publish(f, "/s/new"))

	// Anything more would be a hard link.
	s.Fails(syscall.ENOENT, func() error { return v.Publish(f, "/s/again") })
	s.Fails(syscall.ENOENT, func() error { return v.Publish(s.File(v.Open("/s/f")), "/s/again") })

	s.OK(v.Publish(s.File(v.OpenUnnamed("/s", os.O_WRONLY, 0o644)), "/s/blind/f"))
	never := s.File(v.OpenUnnamed("/s", os.O_RDWR|os.O_EXCL, 0o644))
	s.Fails(syscall.ENOENT, func() error { return v.Publish(never, "/s/again") })
	s.Holds("s/f", "s/new=new", "s/blind/f=", "s/closed/")

	memory := vfstest.NewSite(t, vfstest.Memory, fullRights())
	memory.Is(syscall.ENOTSUP, vfstest.Err(memory.View("alice").OpenUnnamed("/s", os.O_RDWR, 0o644)))
}
