//go:build linux

package vfs_test

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/catalog"
	"github.com/fencefs/fencefs/vfs/internal/driver"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
	"github.com/fencefs/fencefs/vfs/localfs"
)

// versionStep comes before each call on a real storage or catalog, and can fail it.
type versionStep func(changes bool) error

func (step versionStep) then(changes bool, act func() error) error {
	if err := step(changes); err != nil {
		return err
	}
	return act()
}

type versionSource struct {
	afero.Fs
	step versionStep
}

func (s *versionSource) Driver() driver.Driver { return &versionDriver{driver.For(s.Fs), s.step} }

type versionDriver struct {
	driver.Driver
	step versionStep
}

func (d *versionDriver) Open(name string, flag int, perm fs.FileMode) (driver.File, driver.Info, error) {
	if err := d.step(flag&(os.O_CREATE|os.O_TRUNC) != 0); err != nil {
		return nil, driver.Info{}, err
	}
	file, info, err := d.Driver.Open(name, flag, perm)
	if err != nil {
		return nil, info, err
	}
	return &versionFile{file, d.step}, info, nil
}

func (d *versionDriver) Lstat(name string) (driver.Info, error) {
	if strings.Contains(name, engine.ReservedPrefix) || d.step(false) == nil {
		return d.Driver.Lstat(name)
	}
	return driver.Info{}, syscall.EIO
}

func (d *versionDriver) Mkdir(name string, perm fs.FileMode) error {
	return d.step.then(strings.Count(name, "/") == 3, func() error { return d.Driver.Mkdir(name, perm) })
}

func (d *versionDriver) Unlink(name string) error {
	return d.step.then(!strings.HasSuffix(name, ".json"), func() error { return d.Driver.Unlink(name) })
}

func (d *versionDriver) Rmdir(name string) error {
	return d.step.then(true, func() error { return d.Driver.Rmdir(name) })
}

func (d *versionDriver) Rename(from, to string, replace bool) error {
	return d.step.then(true, func() error { return d.Driver.Rename(from, to, replace) })
}

func (d *versionDriver) Link(from, to string) error {
	return d.step.then(true, func() error { return d.Driver.Link(from, to) })
}

type versionFile struct {
	driver.File
	step versionStep
}

func (f *versionFile) ReadAt(p []byte, at int64) (int, error) {
	if err := f.step(false); err != nil {
		return 0, err
	}
	return f.File.ReadAt(p, at)
}

func (f *versionFile) WriteAt(p []byte, at int64) (int, error) {
	if err := f.step(true); err != nil {
		return 0, err
	}
	return f.File.WriteAt(p, at)
}

func (f *versionFile) Truncate(size int64) error {
	return f.step.then(true, func() error { return f.File.Truncate(size) })
}

func (f *versionFile) Sync() error { return f.step.then(false, f.File.Sync) }

func (f *versionFile) Sole() bool {
	sole, ok := f.File.(driver.Sole)
	return ok && sole.Sole()
}

type versionCatalog struct {
	ledger.Store
	step versionStep
}

func (c *versionCatalog) Write(w ledger.Write) (int64, error) {
	if err := c.step(true); err != nil {
		return 0, err
	}
	return c.Store.Write(w)
}

// versionActs destroy the content "old" of /s/d/f. Each makes one change to that file.
var versionActs = map[string]func(*vfs.FS) error{
	"overwrite": func(v *vfs.FS) error {
		f, err := v.OpenFile("/s/d/f", os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return errors.Join(vfstest.Err(f.WriteString("new")), f.Close())
	},
	"truncate":  func(v *vfs.FS) error { return vfstest.Err(v.Create("/s/d/f")) },
	"replace":   func(v *vfs.FS) error { return v.Rename("/s/new", "/s/d/f") },
	"delete":    func(v *vfs.FS) error { return v.Remove("/s/d/f") },
	"deleteAll": func(v *vfs.FS) error { return v.RemoveAll("/s/d") },
}

func TestAFaultAtAnyStepOfKeepingAVersionLeavesTheFileWhole(t *testing.T) {
	spec := versionTuned(versionSpec(), func(s *policy.Storage) { s.Versions, s.VersionsMinAge = 1, new(time.Duration) })
	for name, act := range versionActs {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			onDiskAndInMemory(t, func(t *testing.T, b vfstest.Backend) {
				left, open := 0, b.Open
				b.OnDisk, b.Open = false, func(dir string) (afero.Fs, error) {
					backing, err := open(dir)
					return &versionSource{backing, func(bool) error {
						if left--; left == 0 {
							return syscall.EIO
						}
						return nil
					}}, err
				}
				s, refused := newVersionSite(t, b, spec), 0
				for step, whole := 1, false; ; step++ {
					if !whole {
						s.OK(s.root.MkdirAll("/s/d", 0o755))
						s.write(s.root, "/s/new", "new")
						s.write(s.root, "/s/d/f", "older", "old")
					}
					left = step
					err := act(s.manager)
					finished := left > 0
					left = 0
					content, _ := afero.ReadFile(s.root, "/s/d/f")
					texts, _ := versionTexts(s.root, "/s/d/f")
					whole = string(content) == "old"
					switch {
					case whole && (err == nil || len(texts) == 0):
						t.Fatalf("step %d: the file is untouched, with the error %v and the versions %q", step, err, texts)
					case whole:
						refused++
					case !slices.Contains(texts, "old"):
						t.Fatalf("step %d: %v left %q and the versions %q", step, err, content, texts)
					}
					if finished {
						if s.OK(err); refused < 8 {
							t.Errorf("only %d faults refused the change", refused)
						}
						return
					}
				}
			})
		})
	}
}

func versionSystem(t *testing.T, dir string, step versionStep) (*vfs.System, *vfs.FS) {
	t.Helper()
	disk, err := localfs.New(filepath.Join(dir, "s"))
	store, err2 := catalog.Open(filepath.Join(dir, "catalog.db"))
	if err := errors.Join(err, err2); err != nil {
		t.Fatal(err)
	}
	sys, err := vfs.New(policy.Spec{
		Storages: map[string]policy.Storage{"s": {Versions: 2, Fold: policy.FoldNone}},
		Users:    map[string]policy.User{"root": {Admin: true}},
	}, map[string]afero.Fs{"s": &versionSource{disk, step}}, withStore(&versionCatalog{storeOf(store), step}))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = sys.Close() })
	root, err := sys.As("root")
	if err != nil {
		t.Fatal(err)
	}
	return sys, root
}

const versionVictim = "FENCEFS_TEST_VERSION_VICTIM"

// versionDie is the child's part. It kills itself before a step, or else at the end.
func versionDie(t *testing.T, orders string) {
	var name, dir string
	var left int
	if _, err := fmt.Sscanf(orders, "%s %d %q", &name, &left, &dir); err != nil {
		t.Fatal(err)
	}
	die := func() {
		_ = syscall.Kill(os.Getpid(), syscall.SIGKILL)
		select {}
	}
	_, root := versionSystem(t, dir, func(changes bool) error {
		if changes {
			if left--; left == 0 {
				die()
			}
		}
		return nil
	})
	act := versionActs[name]
	if name == "rename" {
		act = func(v *vfs.FS) error {
			return errors.Join(versionActs["overwrite"](v), v.Rename("/s/d/f", "/s/d/g"))
		}
	}
	if err := act(root); err != nil {
		t.Fatal(err)
	}
	fmt.Print("finished")
	die()
}

func TestAKillAtAnyStepLeavesTheFileOrItsVersion(t *testing.T) {
	if orders := os.Getenv(versionVictim); orders != "" {
		versionDie(t, orders)
	}
	for _, name := range []string{"overwrite", "truncate", "replace", "delete", "deleteAll", "rename"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for step, finished := 1, false; !finished; step++ {
				dir := t.TempDir()
				if err := errors.Join(os.MkdirAll(dir+"/s/d", 0o755),
					os.WriteFile(dir+"/s/d/f", []byte("old"), 0o644), os.WriteFile(dir+"/s/new", []byte("new"), 0o644)); err != nil {
					t.Fatal(err)
				}
				at, child := time.Now(), exec.Command(os.Args[0], "-test.run=^TestAKillAtAnyStepLeavesTheFileOrItsVersion$")
				child.Env = append(os.Environ(), fmt.Sprintf("%s=%s %d %q", versionVictim, name, step, dir))
				out, err := child.CombinedOutput()
				if child.ProcessState == nil || child.ProcessState.Sys().(syscall.WaitStatus).Signal() != syscall.SIGKILL {
					t.Fatalf("step %d: the child ended with %v: %s", step, err, out)
				}
				if finished = string(out) == "finished"; finished && step < 6 {
					t.Fatalf("there were only %d steps", step)
				}
				versionRecover(t, dir, at, step)
			}
		})
	}
}

// versionRecover requires that the old content comes back, and outlasts the next write.
func versionRecover(t *testing.T, dir string, at time.Time, step int) {
	sys, root := versionSystem(t, dir, func(bool) error { return nil })
	defer func() { _ = sys.Close() }()
	name := "/s/d/f"
	if _, err := root.Stat("/s/d/g"); err == nil {
		name = "/s/d/g"
	}
	report, err := root.RestoreFolder("/s", at)
	if content, _ := afero.ReadFile(root, name); string(content) != "old" {
		t.Fatalf("step %d: restoring gave %+v, %v, and the file holds %q", step, report, err, content)
	}
	err = vfstest.Write(root, name, "later")
	if texts, _ := versionTexts(root, name); err != nil || len(texts) == 0 || texts[0] != "old" || slices.Contains(texts, "later") {
		t.Fatalf("step %d: the next write gave %v, and the versions are %q", step, err, texts)
	}
}
