//go:build linux || darwin

package localfs

import (
	"errors"
	"io"
	"os"
	"runtime"
	"runtime/debug"
	"syscall"
	"testing"
	"time"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

// This is what a swap between the check and the act leaves the driver to face.
func TestTheDriverFollowsNoLink(t *testing.T) {
	onBothPaths(t, func(t *testing.T, b vfstest.Backend) {
		s := vfstest.NewSite(t, b, vfstest.Spec(0), "s/f", "s/d/f", "s/d/e/", "t/f", "t/e/", "s/in => d", "s/out => ../t", "s/last => ../t/f")
		storage, err := b.Open(s.Dir + "/s")
		s.OK(err)
		d := diskOf(storage)
		defer func() { s.OK(storage.(io.Closer).Close()) }()
		fails := func(act func() error) {
			t.Helper()
			s.Fails(syscall.ELOOP, func() error { return &os.PathError{Err: act()} })
		}
		open := func(name string, flag int) error { _, _, err := d.Open(name, flag, 0o644); return err }
		for _, dir := range []string{"in", "out"} {
			f, fresh := dir+"/f", dir+"/new"
			fails(func() error { return vfstest.Err(d.Lstat(f)) })
			fails(func() error { return open(dir, os.O_RDONLY) })
			fails(func() error { return open(f, os.O_WRONLY|os.O_TRUNC) })
			fails(func() error { return open(fresh, os.O_WRONLY|os.O_CREATE|os.O_EXCL) })
			fails(func() error { return d.Mkdir(fresh, 0o755) })
			fails(func() error { return d.Unlink(f) })
			fails(func() error { return d.Rmdir(dir + "/e") })
			fails(func() error { return d.Rename(f, "new", true) })
			fails(func() error { return d.Rename("f", fresh, false) })
			fails(func() error { return d.Link(f, "new") })
			fails(func() error { return d.Link("f", fresh) })
			fails(func() error { return d.Symlink("f", fresh) })
			fails(func() error { return vfstest.Err(d.Readlink(f)) })
			fails(func() error { return d.Chmod(f, 0o700) })
			fails(func() error { return d.Chtimes(f, time.Unix(1, 0), time.Unix(1, 0)) })
			fails(func() error { return d.SetAttribute(f, "user.k", nil, 0) })
		}
		fails(func() error { return open("last", os.O_WRONLY|os.O_TRUNC) })
		fails(func() error { return d.SetAttribute("last", "user.k", nil, 0) })
		if runtime.GOOS == "linux" { // elsewhere a link has a mode of its own
			fails(func() error { return d.Chmod("last", 0o700) })
		}
		for _, name := range []string{"..", "../t/f", "d/../../t/f"} {
			if open(name, os.O_RDONLY) == nil || vfstest.Err(d.Lstat(name)) == nil {
				t.Errorf("the driver reached %s", name)
			}
		}
	})
}

func TestRenamingWithoutHelpFromTheDisk(t *testing.T) {
	s := vfstest.NewSite(t, vfstest.BasePath, vfstest.Spec(0), "s/f", "s/g", "s/d/f", "s/empty/")
	d := openDisk(t, s.Dir+"/s")
	rename := func(from, to string) error { return d.inFolders(from, to, reserveAndRename) }
	fails := func(errno syscall.Errno, from, to string) {
		t.Helper()
		s.Fails(errno, func() error { return &os.LinkError{Err: rename(from, to)} })
	}
	fails(syscall.EEXIST, "f", "g")
	fails(syscall.EEXIST, "d", "empty")
	fails(syscall.EINVAL, "d", "d/in")
	fails(syscall.ENOENT, "missing", "new")
	s.OK(rename("f", "h"))
	s.OK(rename("d", "e"))
	s.Holds("s/h=s/f", "s/g", "s/e/f=s/d/f", "s/empty/")
}

func TestOnItsOwnItStaysInItsFolder(t *testing.T) {
	s := vfstest.NewSite(t, vfstest.BasePath, vfstest.Spec(0), "s/app/f", "s/app-secret/key", "s/app/out => ../app-secret")
	for name, want := range map[string]error{"/s/missing": syscall.ENOENT, "/s/app/f": syscall.ENOTDIR} {
		if _, err := New(s.Dir + name); !errors.Is(err, want) {
			t.Errorf("New of %s gave %v, want %v", name, err, want)
		}
	}
	storage, err := New(s.Dir + "/s/app")
	s.OK(err)
	runtime.GC() // nothing but the result keeps it open
	s.Reads(storage, "f", "s/app/f")
	s.Is(syscall.ENOENT, vfstest.Err(storage.Open("../app-secret/key")))
	s.Is(syscall.EACCES, vfstest.Err(storage.Open("out/key")))
	s.OK(storage.(afero.Linker).SymlinkIfPossible("f", "link"))

	s.OK(storage.(io.Closer).Close())
	s.OK(storage.(io.Closer).Close())
	s.Fails(syscall.EBADF, func() error { return storage.Remove("f") })
}

func TestNoDescriptorLeaks(t *testing.T) {
	onBothPaths(t, func(t *testing.T, b vfstest.Backend) {
		s := vfstest.NewSite(t, b, vfstest.Spec(vfstest.Everything, "/s", "/t"), "s/a/b/f", "s/a/l => b")
		v, err := s.View("alice").WithScratch(nil)
		s.OK(err)
		defer debug.SetGCPercent(debug.SetGCPercent(-1)) // or a finalizer would hide one
		open := func() int {
			entries, err := os.ReadDir("/dev/fd")
			s.OK(err)
			return len(entries)
		}
		before := open()
		for range 5 {
			s.Reads(v, "/s/a/l/f", "s/a/b/f")
			s.Is(syscall.ENOTDIR, vfstest.Err(v.Open("/s/a/b/f/g")))
			s.OK(vfstest.Err(v.Open("/s/a/b")))
			s.OK(v.Copy("/s/a", "/s/c"))
			s.OK(vfstest.Write(v, "/s/c/x.tmp", ""))
			s.OK(v.Rename("/s/c", "/t/c"))
			s.OK(vfstest.Write(v, "/t/c/y.tmp", ""))
			s.OK(v.RemoveAll("/t/c"))
		}
		if after := open(); after > before {
			t.Errorf("%d descriptors are open, and %d were", after, before)
		}
	})
}
