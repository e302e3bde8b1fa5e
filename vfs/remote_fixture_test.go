package vfs_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/catalog"
	"github.com/fencefs/fencefs/vfs/internal/driver"
	"github.com/fencefs/fencefs/vfs/localfs"
)

// farDriver is a local folder that behaves like a server. Where it renames by
// copying, it makes hard links, so that both names have one ID.
type farDriver struct {
	driver.Driver
	dir    string
	copies bool
	folds  bool

	down          atomic.Bool
	calls, clones atomic.Int32
	// hook comes before each call, and can fail it. A rename calls it with "copy" and
	// "delete" for each entry, or with "rename", and at its end with "renamed".
	hook atomic.Pointer[func(step, name string) error]
}

func (d *farDriver) RenamesAtomically() bool { return !d.copies }

func (d *farDriver) on(hook func(step, name string) error) { d.hook.Store(&hook) }

func (d *farDriver) mend() {
	d.hook.Store(nil)
	d.down.Store(false)
}

// cutAt loses the connection at a step, for good.
func (d *farDriver) cutAt(step, suffix string) {
	d.on(func(now, name string) error {
		if now == step && strings.HasSuffix(name, suffix) {
			d.down.Store(true)
		}
		return nil
	})
}

// stallAt starts act, and returns once that is held at a step. finish lets it end.
func (d *farDriver) stallAt(t *testing.T, step string, act func() error) (finish func() error) {
	reached, released, done := make(chan struct{}), make(chan struct{}), make(chan error, 1)
	var first atomic.Bool
	d.on(func(now, _ string) error {
		if now == step && !first.Swap(true) {
			close(reached)
			<-released
		}
		return nil
	})
	go func() { done <- act() }()
	select {
	case <-reached:
	case err := <-done:
		t.Fatalf("it ended with %v, and never came to %s", err, step)
	}
	finish = sync.OnceValue(func() error { close(released); return <-done })
	t.Cleanup(func() { _ = finish() })
	return finish
}

func (d *farDriver) step(step, name string) error {
	d.calls.Add(1)
	if hook := d.hook.Load(); hook != nil {
		if err := (*hook)(step, name); err != nil {
			return err
		}
	}
	if d.down.Load() {
		return syscall.EIO
	}
	return nil
}

func (d *farDriver) then(step, name string, act func() error) error {
	if err := d.step(step, name); err != nil {
		return err
	}
	return act()
}

func (d *farDriver) spell(name string) string {
	if d.folds {
		return strings.ToLower(name)
	}
	return name
}

func (d *farDriver) Lstat(name string) (driver.Info, error) {
	if name != "." {
		if err := d.step("lstat", name); err != nil {
			return driver.Info{}, err
		}
	}
	info, err := d.Driver.Lstat(d.spell(name))
	info.Links = 1
	return info, err
}

func (d *farDriver) Open(name string, flag int, perm fs.FileMode) (driver.File, driver.Info, error) {
	if err := d.step("open", name); err != nil {
		return nil, driver.Info{}, err
	}
	file, info, err := d.Driver.Open(d.spell(name), flag, perm)
	if err == nil && flag&os.O_CREATE != 0 {
		if err = d.step("created", name); err != nil {
			_ = file.Close()
		}
	}
	if err != nil {
		return nil, driver.Info{}, err
	}
	return struct{ driver.File }{file}, info, nil
}

func (d *farDriver) Mkdir(name string, perm fs.FileMode) error {
	if err := d.then("mkdir", name, func() error { return d.Driver.Mkdir(name, perm) }); err != nil {
		return err
	}
	return d.step("created", name)
}

func (d *farDriver) Unlink(name string) error {
	return d.then("unlink", name, func() error { return d.Driver.Unlink(d.spell(name)) })
}

func (d *farDriver) Rmdir(name string) error {
	return d.then("rmdir", name, func() error { return d.Driver.Rmdir(name) })
}

func (d *farDriver) Clone(source driver.File, name string, perm fs.FileMode) error {
	return d.then("clone", name, func() error {
		info, _ := source.Stat()
		content := make([]byte, info.Size)
		_, _ = source.ReadAt(content, 0)
		d.clones.Add(1)
		return driver.Errno(os.WriteFile(filepath.Join(d.dir, name), content, perm))
	})
}

func (d *farDriver) Rename(from, to string, replace bool) (err error) {
	if d.copies {
		err = d.copyAndDelete(from, to, replace)
	} else {
		err = d.then("rename", to, func() error { return d.Driver.Rename(from, to, replace) })
	}
	if err != nil {
		return err
	}
	return d.step("renamed", to)
}

func (d *farDriver) copyAndDelete(from, to string, replace bool) error {
	disk := func(name string) string { return filepath.Join(d.dir, name) }
	if _, err := os.Lstat(disk(to)); err == nil && !replace {
		return syscall.EEXIST
	}
	var sources []string
	err := fs.WalkDir(os.DirFS(d.dir), from, func(name string, e fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		sources = append(sources, name)
		target := to + name[len(from):]
		return d.then("copy", target, func() error {
			if err := os.Remove(disk(target)); err != nil && !os.IsNotExist(err) {
				return err
			} else if e.IsDir() {
				return os.Mkdir(disk(target), 0o755)
			}
			return os.Link(disk(name), disk(target))
		})
	})
	for i := len(sources) - 1; i >= 0 && err == nil; i-- {
		err = d.then("delete", sources[i], func() error { return os.Remove(disk(sources[i])) })
	}
	return driver.Errno(err)
}

type farFs struct {
	afero.Fs
	driver *farDriver
}

func (f farFs) Driver() driver.Driver { return f.driver }

// farNode is a node whose storage s is remote, and keeps versions.
type farNode struct {
	*node
	far *farDriver
}

func farSpec(change func(*policy.Storage)) policy.Spec {
	spec := ledgerSpec()
	s := spec.Storages["s"]
	change(&s)
	spec.Storages["s"] = s
	return spec
}

func startFarNode(t testing.TB, dir string, far *farDriver) farNode {
	return startFarNodeWith(t, dir, far, farSpec(func(s *policy.Storage) { s.Versions = 5 }))
}

func startFarNodeWith(t testing.TB, dir string, far *farDriver, spec policy.Spec) farNode {
	t.Helper()
	n, storages := &node{t: t, dir: dir}, map[string]afero.Fs{}
	for name := range spec.Storages {
		n.ok(os.MkdirAll(filepath.Join(dir, name), 0o755))
		backing, err := localfs.New(filepath.Join(dir, name))
		if n.ok(err); name == "s" {
			far.Driver, far.dir = driver.For(backing), filepath.Join(dir, name)
			backing = farFs{backing, far}
		}
		storages[name] = backing
	}
	store, err := catalog.Open(n.database())
	n.ok(err)
	n.System, err = vfs.New(spec, storages, withStore(steppingStore{storeOf(store), n}))
	n.ok(err)
	t.Cleanup(func() { _ = n.Close() })
	return farNode{n, far}
}

// furnishedFarNode has what furnishedNode has, and /t/near, which is shared with carol.
func furnishedFarNode(t testing.TB, copies bool) farNode {
	t.Helper()
	local := furnishedNode(t)
	local.ok(afero.WriteFile(local.as("alice"), "/t/near", []byte("near"), 0o644))
	local.share("/t/near", "carol")
	local.ok(local.Close())
	return startFarNode(t, local.dir, &farDriver{copies: copies})
}

// peer starts another system on the same storages, over a connection of its own.
func (n farNode) peer() farNode { return startFarNode(n.t, n.dir, &farDriver{copies: n.far.copies}) }

func (n farNode) onDisk(name string) bool {
	_, err := os.Lstat(filepath.Join(n.dir, name))
	return err == nil
}

// banned requires that an entry is there, and that bob cannot tell.
func (n farNode) banned(names ...string) {
	n.t.Helper()
	for _, name := range names {
		_, err := n.as("alice").Stat(name)
		n.ok(err)
		_, err = n.as("bob").Stat(name)
		n.fails(fs.ErrNotExist, err)
	}
}

// whole requires the owner, share and ban that furnishedNode gives.
func (n farNode) whole(name string) {
	n.t.Helper()
	n.ok(n.read("carol", name))
	n.ownedBy("dave", name)
	n.banned(name)
}

// promptly fails if act is kept waiting.
func (n farNode) promptly(act func() error) {
	n.t.Helper()
	done := make(chan error, 1)
	go func() { done <- act() }()
	select {
	case err := <-done:
		n.ok(err)
	case <-time.After(20 * time.Second):
		n.t.Fatal("an operation waits for another storage")
	}
}

func bothKindsOfRename(t *testing.T, test func(t *testing.T, n farNode)) {
	for name, copies := range map[string]bool{"atomic": false, "by copy": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, furnishedFarNode(t, copies))
		})
	}
}
