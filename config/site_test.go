package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/vfs"
)

// enterSite makes a new working folder with entries: "folder/", "file" or "link => target".
func enterSite(t *testing.T, entries ...string) string {
	t.Helper()
	dir, err := filepath.EvalSymlinks(t.TempDir())
	must(t, err)
	t.Chdir(dir)
	for _, entry := range entries {
		name, target, isLink := strings.Cut(entry, " => ")
		must(t, os.MkdirAll(filepath.Dir(name), 0o755))
		if isLink {
			must(t, os.Symlink(strings.ReplaceAll(target, "$SITE", dir), name))
		} else if !strings.HasSuffix(name, "/") {
			must(t, os.WriteFile(name, []byte(name), 0o644))
		}
	}
	return dir
}

func load(t *testing.T, file, text string) *Config {
	t.Helper()
	must(t, os.WriteFile(file, []byte(text), 0o644))
	c, err := Load(file)
	must(t, err)
	return c
}

// openAsRoot returns the system and the view of its user "root".
func openAsRoot(t *testing.T, c *Config) (*vfs.System, *vfs.FS) {
	t.Helper()
	sys, err := c.Open()
	must(t, err)
	t.Cleanup(func() { must(t, sys.Close()) })
	view, err := sys.As("root")
	must(t, err)
	return sys, view
}

const rootUser = "users.root.admin = true\n"

func readable(view afero.Fs, path string) bool {
	_, err := afero.ReadFile(view, path)
	return err == nil
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
