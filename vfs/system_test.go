package vfs_test

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/fstest"
	"testing/synctest"
	"time"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

func TestRevocationIsImmediateButOpenFilesKeepTheirRights(t *testing.T) {
	onDiskAndInMemory(t, func(t *testing.T, b vfstest.Backend) {
		s := vfstest.NewSite(t, b, fullRights(), "s/f")
		v, sub := s.View("alice"), s.Sub("alice", "/s")
		f, reloads := s.File(v.OpenFile("/s/f", os.O_RDWR, 0)), 0
		stop := v.OnReload(func() { reloads++ })

		broken := fullRights(hiding("/s"), vfstest.Deny("/s", "noSuchRight"))
		if _, ok := errors.AsType[policy.Problems](s.Reload(broken, nil)); !ok {
			t.Error("a broken policy gave no Problems")
		}
		s.Reads(v, "/s/f", "s/f")

		s.OK(s.Reload(vfstest.Spec(policy.ReadFolder, "/s"), nil))
		s.Is(syscall.EACCES, vfstest.Err(v.Open("/s/f")))
		s.Is(syscall.EACCES, vfstest.Err(sub.Open("f")))
		s.OK(vfstest.Err(io.ReadAll(f)))
		s.OK(vfstest.Err(f.WriteString("!")))
		s.Holds("s/f=s/f!")

		stop()
		s.OK(s.Reload(fullRights(), nil))
		s.Reads(sub, "f", "s/f!")
		if reloads != 1 {
			t.Errorf("%d reloads were reported, want 1", reloads)
		}
	})
}

func TestAUserWhoIsRemovedIsRefusedEverything(t *testing.T) {
	spec := fullRights()
	spec.Storages["t"] = policy.Storage{Public: true}
	spec.Groups = map[string]policy.Group{"team": {Mounts: []string{"/s/{user}"}}}
	s := vfstest.NewSite(t, vfstest.Memory, spec, "s/carol/f", "s/dave/f", "t/f")
	groups := []string{"team"}
	carol, err := s.For(policy.Identity{Name: "carol", Groups: groups})
	s.OK(err)
	groups[0] = "changed by the caller"
	s.OK(s.Reload(spec, nil))
	s.Lists(carol, "/s", "carol")
	for _, id := range []policy.Identity{{Name: "../dave"}, {Name: ""}, {Name: "dave", Groups: groups}} {
		if _, err := s.For(id); err == nil {
			t.Errorf("%+v got a view", id)
		}
	}

	alice := s.View("alice")
	delete(spec.Users, "alice")
	spec.Groups = nil
	s.OK(s.Reload(spec, nil))
	for _, v := range []*vfs.FS{alice, carol} {
		s.Lists(v, "/")
		s.Is(syscall.ENOENT, vfstest.Err(v.Open("/t/f")))
		s.Fails(syscall.EACCES, func() error { return v.Remove("/s/carol/f") })
	}
	if _, err := s.As("alice"); err == nil {
		t.Error("a removed user got a view")
	}
}

func TestEachOperationSeesOnePolicy(t *testing.T) {
	// Either policy refuses the move, but half of each would allow it.
	specs := []policy.Spec{vfstest.Spec(vfstest.Everything, "/s/a"), vfstest.Spec(vfstest.Everything, "/s/b")}
	s := vfstest.NewSite(t, vfstest.Memory, specs[0], "s/a/f", "s/b/")
	v := s.View("alice")
	var wg sync.WaitGroup
	wg.Go(func() {
		for i := range 300 {
			if err := s.Reload(specs[i%2], nil); err != nil {
				t.Error(err)
			}
		}
	})
	defer wg.Wait()
	for range 3000 {
		s.Is(syscall.EACCES, v.Rename("/s/a/f", "/s/b/f"))
	}
}

func TestARuleExpiresWithoutAReload(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rule := vfstest.Deny("/s", "readFile")
		rule.ValidUntil = time.Now().Add(time.Hour)
		s := vfstest.NewSite(t, vfstest.Memory, fullRights(rule), "s/f")
		v := s.View("alice")
		s.Is(syscall.EACCES, vfstest.Err(v.Open("/s/f")))
		if decision, err := v.CheckAt(rule.ValidUntil, policy.ReadFile, "/s/f", ""); err != nil || !decision.Allowed {
			t.Errorf("CheckAt gave %v, %v", decision, err)
		}
		time.Sleep(time.Hour)
		s.Reads(v, "/s/f", "s/f")
	})
}

type closingFs struct {
	afero.Fs
	closes atomic.Int32
}

func (c *closingFs) Close() error {
	c.closes.Add(1)
	return nil
}

func TestEachStorageIsClosedOnce(t *testing.T) {
	s := vfstest.NewSite(t, vfstest.Memory, fullRights(), "s/f")
	first, second, rejected := &closingFs{Fs: s.Raw["s"]}, &closingFs{Fs: s.Raw["s"]}, &closingFs{Fs: s.Raw["s"]}
	closed := func(want ...int32) {
		t.Helper()
		for i, storage := range []*closingFs{first, second, rejected} {
			runtime.GC()
			for deadline := time.Now().Add(10 * time.Second); storage.closes.Load() < want[i] && time.Now().Before(deadline); runtime.GC() {
				time.Sleep(time.Millisecond)
			}
			if got := storage.closes.Load(); got != want[i] {
				t.Fatalf("storage %d was closed %d times, want %d", i, got, want[i])
			}
		}
	}
	s.OK(s.Reload(fullRights(), map[string]afero.Fs{"s": first, "t": first}))
	s.OK(s.Reload(fullRights(), map[string]afero.Fs{"s": first}))
	if s.Reload(fullRights(vfstest.Deny("/s", "noSuchRight")), map[string]afero.Fs{"s": rejected}) == nil {
		t.Fatal("a broken policy was taken")
	}
	f, err := s.View("alice").Open("/s/f")
	s.OK(err)
	s.OK(s.Reload(fullRights(), map[string]afero.Fs{"s": second, "t": second}))
	closed(0, 0, 0)
	s.OK(f.Close())
	closed(1, 0, 0)

	v := s.View("root")
	s.OK(s.Close())
	s.OK(s.Close())
	closed(1, 1, 0)
	s.Is(syscall.ENOENT, vfstest.Err(v.Open("/s/f")))
	s.Fails(syscall.EACCES, func() error { return v.Remove("/s/f") })
	if err := s.Reload(fullRights(), nil); !errors.Is(err, fs.ErrClosed) {
		t.Errorf("Reload after Close gave %v", err)
	}
}

func TestStoragesMustMatchThePolicy(t *testing.T) {
	memory := afero.NewMemMapFs()
	for want, storages := range map[string]map[string]afero.Fs{
		`"t" has no file system`: {"s": memory},
		`given for "u"`:          {"s": memory, "t": memory, "u": memory},
	} {
		if _, err := vfs.New(fullRights(), storages); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %s", err, want)
		}
	}
	spec := fullRights()
	spec.Storages["t"] = policy.Storage{Offline: true}
	if _, err := vfs.New(spec, map[string]afero.Fs{"s": memory}); err != nil {
		t.Errorf("an offline storage needs no file system, but got %v", err)
	}
}

func TestAnyAferoFsServes(t *testing.T) {
	s := vfstest.NewSite(t, vfstest.Memory, fullRights(), "s/d/f")
	inner := vfstest.NewSite(t, vfstest.Memory, fullRights(), "s/d/f")
	for name, storage := range map[string]afero.Fs{
		"io/fs":         afero.FromIOFS{FS: fstest.MapFS{"d/f": {Data: []byte("s/d/f"), Mode: 0o644}}},
		"read-only":     afero.NewReadOnlyFs(s.Raw["s"]),
		"copy-on-write": afero.NewCopyOnWriteFs(s.Raw["s"], afero.NewMemMapFs()),
		"another view":  inner.Sub("alice", "/s"),
	} {
		s.OK(s.Reload(fullRights(), map[string]afero.Fs{"s": storage}))
		v := s.View("alice")
		s.OK(fstest.TestFS(v.IOFS(), "s/d/f"))
		s.OK(v.Copy("/s/d", "/t/copy"))
		s.Holds("s/d/f", "t/copy/f=s/d/f")
		s.OK(v.RemoveAll("/t/copy"))
		if err := vfstest.Write(v, "/s/d/new", "x"); name == "io/fs" || name == "read-only" {
			if !os.IsPermission(err) {
				t.Errorf("writing to %s gave %v", name, err)
			}
		} else {
			s.OK(err)
			s.Lists(v, "/s/d", "f", "new")
		}
	}
}

func TestAFileInMemoryCannotExhaustIt(t *testing.T) {
	s := vfstest.NewSite(t, vfstest.Memory, fullRights())
	f := s.File(s.View("alice").Create("/s/f"))
	s.Fails(syscall.EFBIG, func() error { return f.Truncate(1 << 40) })
	s.Fails(syscall.EFBIG, func() error { return vfstest.Err(f.WriteAt([]byte("x"), 1<<63-1)) })
}
