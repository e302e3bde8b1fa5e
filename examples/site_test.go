package examples

import (
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fencefs/fencefs/config"
	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
)

// site is a running copy of an example, which keeps each storage in data/NAME.
type site struct {
	*vfs.System
	data string
}

// openSite puts the TOML in first before the example's own, so that its rules come first.
func openSite(t *testing.T, example, first string) site {
	t.Helper()
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS(example)))
	tried, err := filepath.Glob(filepath.Join(dir, "fencefs.db*")) // left by trying the example's commands
	must(t, err)
	for _, name := range tried {
		must(t, os.Remove(name))
	}
	file := filepath.Join(dir, "fencefs.toml")
	text, err := os.ReadFile(file)
	must(t, err)
	must(t, os.WriteFile(file, append([]byte(first+"\n"), text...), 0o644))
	cfg, err := config.Load(file)
	must(t, err)
	sys, err := cfg.Open()
	must(t, err)
	t.Cleanup(func() { must(t, sys.Close()) })
	return site{sys, filepath.Join(dir, "data")}
}

// view takes a configured user's name, or any name followed by groups: "dan editors staff".
func (s site) view(t *testing.T, who string) *vfs.FS {
	t.Helper()
	words := strings.Fields(who)
	view, err := s.As(words[0])
	if len(words) > 1 {
		view, err = s.For(policy.Identity{Name: words[0], Groups: words[1:]})
	}
	must(t, err)
	return view
}

func (s site) share(t *testing.T, by, path, who, level string) int64 {
	t.Helper()
	stored, err := s.view(t, by).AddShare(vfs.Share{Path: path, Who: who, Level: level})
	must(t, err)
	return stored.ID
}

// answers requires that an operation worked if allowed, and was refused if not.
func answers(t *testing.T, allowed bool, err error) {
	t.Helper()
	if allowed && err != nil || !allowed && !errors.Is(err, fs.ErrPermission) && !errors.Is(err, fs.ErrNotExist) {
		t.Fatalf("want allowed = %t, got %v", allowed, err)
	}
}

func errorOf[T any](_ T, err error) error { return err }

// tree maps paths, as users write them, to content.
type tree map[string]string

const isFolder = "(folder)"

func (t tree) without(other tree) tree {
	rest := maps.Clone(t)
	maps.DeleteFunc(rest, func(name, content string) bool { same, ok := other[name]; return ok && same == content })
	return rest
}

// snapshot reads the storages from the disk, past fencefs.
func (s site) snapshot(t *testing.T) tree {
	t.Helper()
	found, disk := tree{}, os.DirFS(s.data)
	must(t, fs.WalkDir(disk, ".", func(name string, entry fs.DirEntry, err error) error {
		content := []byte(isFolder)
		if err == nil && !entry.IsDir() {
			content, err = fs.ReadFile(disk, name)
		}
		found["/"+name] = string(content)
		return err
	}))
	return found
}

// change turns the storages from one state into another, past fencefs.
func (s site) change(t *testing.T, from, to tree) {
	t.Helper()
	for name := range from {
		if _, kept := to[name]; !kept {
			must(t, os.RemoveAll(filepath.Join(s.data, name)))
		}
	}
	for name, content := range to {
		switch host := filepath.Join(s.data, name); content {
		case from[name]:
		case isFolder:
			must(t, os.MkdirAll(host, 0o755))
		default:
			must(t, os.MkdirAll(filepath.Dir(host), 0o755))
			must(t, os.WriteFile(host, []byte(content), 0o644))
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestEveryConfigurationLoadsWithoutWarnings(t *testing.T) {
	files, err := filepath.Glob("*/fencefs.toml")
	if err != nil || len(files) == 0 {
		t.Fatalf("found %q, %v", files, err)
	}
	for _, file := range files {
		cfg, err := config.Load(file)
		must(t, err)
		for _, warning := range cfg.Warnings() {
			t.Errorf("%s: %s", filepath.Dir(file), warning)
		}
	}
}
