//go:build unix

package hostpath

import (
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

func TestFollow(t *testing.T) {
	dir, err := filepath.EvalSymlinks(t.TempDir())
	t.Chdir(dir)
	if err = errors.Join(err, os.MkdirAll("a/b", 0o755), os.Symlink("a/b", "link"),
		os.Symlink(dir+"/c", "a/out"), os.Symlink("loop", "loop")); err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string]struct {
		end     string
		entersA bool
	}{
		"ab":           {"/ab", false},
		"link/missing": {"/a/b/missing", true},
		"link/..":      {"/a", true},
		"a/out/x":      {"/c/x", true},
	} {
		route, err := Follow(path)
		if err != nil || route.End != dir+want.end || route.Enters(dir+"/a") != want.entersA {
			t.Errorf("%s: got %+v, %v; want %+v", path, route, err, want)
		}
	}
	if _, err := Follow("loop"); !errors.Is(err, syscall.ELOOP) {
		t.Errorf("a loop gives %v", err)
	}
	for path, want := range map[string]string{"link/f": "/link/f", "link/../f": "/a/f"} {
		if got, err := Abs(path); err != nil || got != dir+want {
			t.Errorf("Abs(%s) = %s, %v; want %s", path, got, err, want)
		}
	}
}
