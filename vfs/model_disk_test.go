package vfs_test

import (
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/localfs"
)

// modelEntry is a folder, a symbolic link or else a file.
type modelEntry struct {
	folder        bool
	link, content string
}

// modelTree holds entries by their paths, the storages' roots included.
type modelTree map[string]modelEntry

func modelWithin(p, dir string) bool { return strings.HasPrefix(p+"/", dir+"/") }

func (tree modelTree) paths() []string { return slices.Sorted(maps.Keys(tree)) }

func (tree modelTree) below(dir string) []string {
	return slices.DeleteFunc(tree.paths(), func(p string) bool { return p == dir || !modelWithin(p, dir) })
}

// differences returns the paths at which two trees differ.
func (tree modelTree) differences(other modelTree) []string {
	both := maps.Clone(tree)
	maps.Copy(both, other)
	return slices.DeleteFunc(both.paths(), func(p string) bool {
		a, inTree := tree[p]
		b, inOther := other[p]
		return inTree && inOther && a == b
	})
}

// modelDisk reaches the top-level folders of a tree behind the guard's back.
// Each is a folder in dir, or, if dir is empty, a MemMapFs.
type modelDisk struct {
	dir  string
	tops map[string]afero.Fs
}

// modelOnEachDriver runs a test with a folder for localfs, and with none for MemMapFs.
func modelOnEachDriver(t *testing.T, run func(t *testing.T, dir string)) {
	t.Run("localfs", func(t *testing.T) { run(t, t.TempDir()) })
	t.Run("MemMapFs", func(t *testing.T) { run(t, "") })
}

func (d modelDisk) locate(p string) (afero.Fs, string) {
	top, rest, _ := strings.Cut(p[1:], "/")
	if d.dir != "" {
		return d.tops[top], filepath.Join(d.dir, top, rest)
	}
	return d.tops[top], "/" + rest
}

// modelPlant replaces what is in dir with tree.
func modelPlant(t *testing.T, dir string, tree modelTree) modelDisk {
	t.Helper()
	d := modelDisk{dir: dir, tops: map[string]afero.Fs{}}
	if err := os.RemoveAll(dir); err != nil {
		t.Fatal(err)
	}
	for _, p := range tree.paths() {
		if top := p[1:]; !strings.Contains(top, "/") {
			if d.tops[top] = afero.NewOsFs(); dir == "" {
				d.tops[top] = afero.NewMemMapFs()
			}
		}
		var err error
		switch backing, name := d.locate(p); {
		case tree[p].folder:
			err = backing.MkdirAll(name, 0o755)
		case tree[p].link != "":
			err = os.Symlink(tree[p].link, name)
		default:
			err = afero.WriteFile(backing, name, []byte(tree[p].content), 0o644)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return d
}

func (d modelDisk) read(t *testing.T) modelTree {
	t.Helper()
	tree := modelTree{}
	for top := range d.tops {
		backing, root := d.locate("/" + top)
		err := afero.Walk(backing, root, func(name string, info fs.FileInfo, err error) error {
			var e modelEntry
			switch {
			case err != nil:
			case info.IsDir():
				e.folder = true
			case info.Mode()&fs.ModeSymlink != 0:
				e.link, err = os.Readlink(name)
			default:
				var data []byte
				data, err = afero.ReadFile(backing, name)
				e.content = string(data)
			}
			tree[filepath.ToSlash(filepath.Join("/", top, strings.TrimPrefix(name, root)))] = e
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	return tree
}

// guard returns alice's view of the storages in spec, and the function that closes them.
func (d modelDisk) guard(t *testing.T, spec policy.Spec) (*vfs.FS, func()) {
	t.Helper()
	storages := map[string]afero.Fs{}
	for name := range spec.Storages {
		backing, root := d.locate("/" + name)
		if d.dir != "" {
			var err error
			if backing, err = localfs.New(root); err != nil {
				t.Fatal(err)
			}
		}
		storages[name] = backing
	}
	sys, err := vfs.New(spec, storages)
	if err != nil {
		t.Fatal(err)
	}
	alice, err := sys.As("alice")
	if err != nil {
		t.Fatal(err)
	}
	return alice, func() {
		if err := sys.Close(); err != nil {
			t.Error(err)
		}
	}
}

// modelStep is one operation. For a link, to is what the link says; for a write, the content.
type modelStep struct{ verb, path, to string }

func (s modelStep) String() string { return fmt.Sprintf("%s %s %s", s.verb, s.path, s.to) }

// run performs the step, and returns what it read or listed.
func (s modelStep) run(view *vfs.FS) (string, error) {
	switch s.verb {
	case "stat":
		_, err := view.Stat(s.path)
		return "", err
	case "read":
		data, err := afero.ReadFile(view, s.path)
		return string(data), err
	case "list":
		infos, err := afero.ReadDir(view, s.path)
		var names []string
		for _, info := range infos {
			names = append(names, info.Name())
		}
		return strings.Join(names, " "), err
	case "write":
		return "", s.write(view, os.O_TRUNC)
	case "create":
		return "", s.write(view, os.O_CREATE|os.O_EXCL)
	case "mkdir":
		return "", view.Mkdir(s.path, 0o755)
	case "symlink":
		return "", view.SymlinkIfPossible(s.to, s.path)
	case "link":
		return "", view.Link(s.path, s.to)
	case "move":
		return "", view.Rename(s.path, s.to)
	case "copy":
		return "", view.Copy(s.path, s.to)
	case "remove":
		return "", view.Remove(s.path)
	case "removeAll":
		return "", view.RemoveAll(s.path)
	}
	panic("unknown verb " + s.verb)
}

func (s modelStep) write(view *vfs.FS, flag int) error {
	f, err := view.OpenFile(s.path, os.O_WRONLY|flag, 0o644)
	if err != nil {
		return err
	}
	if _, err := f.WriteString(s.to); err != nil {
		_ = f.Close()
		return err
	}
	return f.Close()
}

// after returns the tree as it is once the step has succeeded. Its paths must hold no links.
func (s modelStep) after(before modelTree) modelTree {
	tree := maps.Clone(before)
	switch s.verb {
	case "write", "create":
		tree[s.path] = modelEntry{content: s.to}
	case "mkdir":
		tree[s.path] = modelEntry{folder: true}
	case "symlink":
		tree[s.path] = modelEntry{link: s.to}
	case "move", "copy", "remove", "removeAll":
		for _, p := range append(before.below(s.path), s.path) {
			if s.verb != "copy" {
				delete(tree, p)
			}
			if s.verb == "move" || s.verb == "copy" {
				tree[s.to+p[len(s.path):]] = before[p]
			}
		}
	}
	return tree
}
