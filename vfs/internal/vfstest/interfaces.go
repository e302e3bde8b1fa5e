//go:build unix

package vfstest

import (
	"io/fs"
	"slices"
	"strings"
	"syscall"
	"testing"
	"testing/fstest"

	"github.com/spf13/afero"
)

func awkwardNames(t *testing.T, b Backend) {
	s := NewSite(t, b, everyRight())
	v := s.View("alice")
	for _, name := range []string{
		"caf\u00e9", "cafe\u0301", " lead", "trail ", "dot.", "...", "..a", "-rf", "a\nb", "a\\b", "*?[", "%2e%2e", "{user}",
		"\U0001F600", strings.Repeat("n", 255),
	} {
		s.OK(Write(v, "/s/"+name, name))
		s.Lists(v, "/s", name)
		s.OK(v.Rename("/s/"+name, "/t/"+name))
		s.Reads(s.Raw["t"], "/"+name, name)
		s.OK(v.Remove("/t/" + name))
	}
	s.Fails(syscall.ENAMETOOLONG, func() error { return Write(v, "/s/"+strings.Repeat("n", 256), "") })
	s.Fails(syscall.ENAMETOOLONG, func() error { return v.MkdirAll("/s"+strings.Repeat("/n", 3000), 0o755) })
	s.Fails(syscall.EINVAL, func() error { return Write(v, "/s/a\x00b", "") })
}

func aferoHelpers(t *testing.T, b Backend) {
	s := NewSite(t, b, everyRight(), "s/d/f")
	v := s.Sub("alice", "/s")

	temp := s.File(afero.TempFile(v, "/d", "new"))
	s.OK(temp.Close())
	s.OK(v.Rename(temp.Name(), "d/g"))
	s.Holds("s/d/f", "s/d/g=")
	for _, name := range []string{"d/f", "/d/f", "./d//f", "../d/f", "/d/../d/f"} {
		s.Reads(v, name, "s/d/f")
		if got := s.File(v.Open(name)).Name(); got != name {
			t.Errorf("a file opened as %q calls itself %q", name, got)
		}
	}

	want := []string{"/", "/d", "/d/f", "/d/g"}
	if b.OnDisk {
		s.Plant("s/link => d")
		want = append(want, "/link")
	}
	var walked []string
	s.OK(afero.Walk(v, "/", func(name string, _ fs.FileInfo, err error) error {
		walked = append(walked, name)
		return err
	}))
	if !slices.Equal(walked, want) {
		t.Errorf("Walk found %q, want %q", walked, want)
	}
}

func standardFS(t *testing.T, b Backend) {
	spec := With(Spec(Everything, "/s/app", "/t"), Deny("/s/app/secret", "manage", "administer"))
	s := NewSite(t, b, spec, "s/app/f", "s/app/d/e/g", "s/app/empty/", "s/app/secret/key", "s/app-secret/key", "t/h")
	if b.OnDisk {
		s.Plant("s/app/d/link => e/g")
	}
	s.OK(fstest.TestFS(s.View("alice").IOFS(), "s/app/f", "s/app/d/e/g", "s/app/empty", "t/h"))
	s.OK(fstest.TestFS(s.Sub("alice", "/s/app").IOFS(), "f", "d/e/g", "empty"))
	sub, err := fs.Sub(s.View("alice").IOFS(), "s/app/d")
	s.OK(err)
	s.OK(fstest.TestFS(sub, "e/g"))
}
