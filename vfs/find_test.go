package vfs_test

import (
	"errors"
	"fmt"
	"io/fs"
	"log"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

func findPaths(v *vfs.FS, name string, q vfs.Query) (paths []string, firstErr error) {
	for found, err := range v.Find(name, q) {
		if err == nil {
			paths = append(paths, found.Path)
		} else if firstErr == nil {
			firstErr = err
		}
	}
	return paths, firstErr
}

func wantFound(t *testing.T, v *vfs.FS, name string, q vfs.Query, want ...string) {
	t.Helper()
	if got, err := findPaths(v, name, q); err != nil || !slices.Equal(got, want) {
		t.Errorf("Find(%q, %+v) = %q, %v; want %q", name, q, got, err, want)
	}
}

func TestFindSelects(t *testing.T) {
	onDiskAndInMemory(t, func(t *testing.T, b vfstest.Backend) {
		s := vfstest.NewSite(t, b, fullRights(), "s/a.jpg=1", "s/d/B.JPG=123", "s/d/c.png=12345", "s/e/")
		v, then := s.View("alice"), time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)
		s.OK(v.Chtimes("/s/a.jpg", then, then))
		wantFound(t, v, "/", vfs.Query{}, "/s", "/s/a.jpg", "/s/d", "/s/d/B.JPG", "/s/d/c.png", "/s/e", "/t")
		wantFound(t, v, "s", vfs.Query{Name: "*.{jpg,png}"}, "/s/a.jpg", "/s/d/c.png")
		wantFound(t, v, "/s", vfs.Query{Name: "*.jpg", IgnoreCase: true}, "/s/a.jpg", "/s/d/B.JPG")
		wantFound(t, v, "/s", vfs.Query{Type: "folder"}, "/s/d", "/s/e")
		wantFound(t, v, "/s", vfs.Query{MinSize: 3}, "/s/d/B.JPG", "/s/d/c.png")
		wantFound(t, v, "/s", vfs.Query{MinSize: 2, SizeBelow: 5}, "/s/d/B.JPG")
		wantFound(t, v, "/s", vfs.Query{ModifiedUntil: then})
		wantFound(t, v, "/s", vfs.Query{ModifiedFrom: then, ModifiedUntil: then.Add(time.Second)}, "/s/a.jpg")
		wantFound(t, v, "/s", vfs.Query{Type: "file", ModifiedFrom: then.Add(time.Second)}, "/s/d/B.JPG", "/s/d/c.png")
		wantFound(t, v, "/s/a.jpg", vfs.Query{}, "/s/a.jpg")
		wantFound(t, s.Sub("alice", "/s/d"), "..", vfs.Query{}, "/B.JPG", "/c.png")
		for found, err := range v.Find("/", vfs.Query{}) {
			if s.OK(err); found.Path == "/s/d/B.JPG" {
				break // going on after this would panic
			}
		}
	})
}

func TestFindShowsOnlyWhatListingsDo(t *testing.T) {
	s := vfstest.NewSite(t, localDisk, fullRights(hiding("/s/hidden"), vfstest.Deny("/s/blind", "readFolder")),
		"s/blind/f", "s/d/f", "s/d/loop => ..", "s/hidden/f", "s/l => d")
	v := s.View("alice").WithRefusalHook(func(e vfs.Event) { t.Errorf("refused: %+v", e) })
	wantFound(t, v, "/s", vfs.Query{}, "/s/blind", "/s/d", "/s/d/f", "/s/d/loop", "/s/l")
	wantFound(t, v, "/s", vfs.Query{Type: "link"}, "/s/d/loop", "/s/l")
	wantFound(t, v, "/s/l", vfs.Query{}, "/s/l")

	v, mentions := explaining(t, s.View("alice"))
	s.Is(syscall.EACCES, vfstest.Err(findPaths(v, "/s/blind", vfs.Query{})))
	mentions("readFolder")
	s.Is(syscall.ENOENT, vfstest.Err(findPaths(v, "/s/hidden", vfs.Query{})))
}

func TestFindRefusesABadQuery(t *testing.T) {
	v := vfstest.NewSite(t, vfstest.Memory, fullRights(), "s/f").View("alice")
	for _, q := range []vfs.Query{
		{Name: "[a"}, {Name: "s/f"}, {Name: strings.Repeat("*", 257)}, {Name: strings.Repeat("{,}", 17)},
		{Type: "pipe"}, {MinSize: -1},
	} {
		if got, err := findPaths(v, "/s", q); got != nil || !errors.Is(err, fs.ErrInvalid) {
			t.Errorf("%+v: got %q, %v", q, got, err)
		}
	}
}

func ExampleFS_Find() {
	files := afero.NewMemMapFs()
	for _, name := range []string{"/logo.svg", "/notes.txt"} {
		if err := afero.WriteFile(files, name, []byte("..."), 0o644); err != nil {
			log.Fatal(err)
		}
	}
	sys, err := vfs.New(policy.Spec{
		Storages: map[string]policy.Storage{"media": {}},
		Users:    map[string]policy.User{"alice": {Mounts: []string{"/media"}}},
	}, map[string]afero.Fs{"media": files})
	if err != nil {
		log.Fatal(err)
	}
	alice, err := sys.As("alice")
	if err != nil {
		log.Fatal(err)
	}
	for found, err := range alice.Find("/", vfs.Query{Name: "*.svg"}) {
		fmt.Println(found.Path, err)
	}
	// Output: /media/logo.svg <nil>
}
