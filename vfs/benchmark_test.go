package vfs_test

import (
	"io"
	"os"
	"testing"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

const sixDeep = "a/b/c/d/e/f/file"

// benchmarkSite has nested groups, a home folder and rules on the way to the file.
func benchmarkSite(b *testing.B) (*vfstest.Site, *vfs.FS, afero.Fs, *os.Root) {
	spec := vfstest.With(vfstest.Spec(vfstest.Everything), vfstest.Deny("/s/a/b", "deleteFile"), hiding("/s/a/private"))
	spec.Groups = map[string]policy.Group{
		"staff":   {ReadOnlyMounts: []string{"/t"}},
		"editors": {Groups: []string{"staff"}, Mounts: []string{"/s/home/{user}", "/s/a"}},
	}
	spec.Users["alice"] = policy.User{Groups: []string{"editors"}}
	s := vfstest.NewSite(b, localDisk, spec, "s/"+sixDeep)
	root, err := os.OpenRoot(s.Dir + "/s")
	s.OK(err)
	b.Cleanup(func() { s.OK(root.Close()) })
	return s, s.View("alice"), s.Raw["s"], root
}

func measure(b *testing.B, name string, act func() error) {
	b.Run(name, func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			if err := act(); err != nil {
				b.Fatal(err)
			}
		}
	})
}

func BenchmarkOpen(b *testing.B) {
	_, view, basePath, root := benchmarkSite(b)
	closing := func(f io.Closer, err error) error {
		if err != nil {
			return err
		}
		return f.Close()
	}
	measure(b, "fencefs", func() error { return closing(view.Open("/s/" + sixDeep)) })
	measure(b, "BasePathFs", func() error { return closing(basePath.Open(sixDeep)) })
	measure(b, "os.Root", func() error { return closing(root.Open(sixDeep)) })
}

func BenchmarkStat(b *testing.B) {
	_, view, basePath, root := benchmarkSite(b)
	measure(b, "fencefs", func() error { _, err := view.Stat("/s/" + sixDeep); return err })
	measure(b, "BasePathFs", func() error { _, err := basePath.Stat(sixDeep); return err })
	measure(b, "os.Root", func() error { _, err := root.Stat(sixDeep); return err })
}

func BenchmarkFor(b *testing.B) {
	s, _, _, _ := benchmarkSite(b)
	id := policy.Identity{Name: "carol", Groups: []string{"editors"}}
	measure(b, "fencefs", func() error { _, err := s.For(id); return err })
}
