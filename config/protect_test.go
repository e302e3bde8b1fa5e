package config

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/afero"
)

func TestReservedPaths(t *testing.T) {
	for _, tc := range []struct {
		protect       string
		entries, want []string
	}{
		{"log", nil, nil},
		{"data2/log", []string{"data2/"}, nil},
		{"data/a/log", []string{"data/a/"}, []string{"a/log"}},
		{"data/a/b/log", nil, []string{"a"}},
		{"log", []string{"log => $SITE/data/log"}, []string{"log"}},
		{"data/log", []string{"data/log => ../log"}, []string{"log"}},
		{"data/now/log", []string{"data/v1/", "data/now => next", "data/next => v1"}, []string{"next", "now", "v1/log"}},
		{"out/../log", []string{"data/a/b/", "out => data/a/b"}, []string{"a/log"}},
		{"data/x", []string{"data/x => y", "data/y => x"}, []string{"x", "y"}},
	} {
		t.Run(tc.protect, func(t *testing.T) {
			enterSite(t, append(tc.entries, "data/")...)
			c := load(t, "f.toml", "storages.s.path = 'data'")
			c.Protect(tc.protect)
			root, err := os.Stat("data")
			must(t, err)
			if got, err := c.reservedIn(root); err != nil || !slices.Equal(got, tc.want) {
				t.Errorf("got %q, %v; want %q", got, err, tc.want)
			}
		})
	}
}

func TestNobodyReachesTheConfiguration(t *testing.T) {
	dir := enterSite(t, "data/conf/other", "data/f.toml => conf/real.toml", "data/alias => conf/real.toml", "store => data")
	text := rootUser + "storages.s.path = '" + filepath.Join(dir, "store") + "'"
	c := load(t, "data/f.toml", text)
	c.Protect("data/audit.log")
	sys, root := openAsRoot(t, c)
	attempt := func() {
		for _, path := range []string{"/s/f.toml", "/s/conf/real.toml", "/s/alias", "/s/audit.log"} {
			if readable(root, path) || afero.WriteFile(root, path, nil, 0o644) == nil {
				t.Errorf("%s can be read or written", path)
			}
		}
		for what, err := range map[string]error{
			"remove the link":   root.Remove("/s/f.toml"),
			"replace the link":  root.Rename("/s/conf/other", "/s/f.toml"),
			"replace the file":  root.Rename("/s/conf/other", "/s/conf/real.toml"),
			"rename its folder": root.Rename("/s/conf", "/s/moved"),
			"delete its folder": root.RemoveAll("/s/conf"),
		} {
			if !os.IsPermission(err) {
				t.Errorf("%s: %v", what, err)
			}
		}
		if got, err := os.ReadFile("data/f.toml"); err != nil || string(got) != text {
			t.Errorf("the configuration is now %q, %v", got, err)
		}
		if _, err := os.Lstat("data/audit.log"); !os.IsNotExist(err) {
			t.Errorf("the audit log was made: %v", err)
		}
		listed, err := fs.Glob(root.IOFS(), "s/conf/*")
		if err != nil || !slices.Equal(listed, []string{"s/conf/other"}) || !readable(root, "/s/conf/other") {
			t.Errorf("its folder shows %q, %v", listed, err)
		}
	}
	attempt()
	must(t, c.Reload(sys))
	attempt()
}

func TestAStoragesOwnFolderCannotBeProtected(t *testing.T) {
	enterSite(t, "data/")
	c := load(t, "f.toml", "storages.s.path = 'data'")
	c.Protect("data")
	if _, err := c.Open(); err == nil || !strings.Contains(err.Error(), "name a file") {
		t.Error(err)
	}
}
