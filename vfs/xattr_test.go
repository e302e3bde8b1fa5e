package vfs_test

import (
	"errors"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

// needAttributes takes the result of a first Setxattr.
func needAttributes(t *testing.T, err error) {
	t.Helper()
	if errors.Is(err, syscall.ENOTSUP) {
		vfstest.Lacking(t, "a temporary folder with extended attributes")
	}
	if err != nil {
		t.Fatal(err)
	}
}

func TestExtendedAttributes(t *testing.T) {
	s := vfstest.NewSite(t, localDisk, fullRights(vfstest.Deny("/s/quiet", "readMetadata")), "s/f", "s/d/", "s/quiet", "s/l => quiet")
	v, long := s.View("alice"), strings.Repeat("v", 1000)
	keys := func(name string, want ...string) {
		t.Helper()
		if got, err := v.Listxattr(name); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s has the keys %q, %v; want %q", name, got, err, want)
		}
	}
	for _, name := range []string{"/s/f", "/s/d"} {
		needAttributes(t, v.Setxattr(name, "user.k", []byte(long), 0))
		s.OK(v.Rename(name, "/t/moved"))
		if value, err := v.Getxattr("/t/moved", "user.k"); err != nil || string(value) != long {
			t.Errorf("after a move to another storage, %s has %d bytes, %v", name, len(value), err)
		}
		keys("/t/moved", "user.k")
		s.OK(v.Removexattr("/t/moved", "user.k"))
		keys("/t/moved")
		s.OK(v.Remove("/t/moved"))
	}

	s.OK(v.Setxattr("/s/quiet", "user.k", []byte("v"), 0))
	keys("/s/quiet")
	keys("/")
	s.Is(syscall.EACCES, vfstest.Err(v.Getxattr("/s/l", "user.k")))
	s.OK(v.Copy("/s/quiet", "/s/copy"))
	keys("/s/copy") // a copy needs no readMetadata, so it must not carry any
	for _, key := range []string{"security.capability", "trusted.k", "system.posix_acl_access", ""} {
		s.Is(syscall.ENOTSUP, s.View("root").Setxattr("/s/quiet", key, []byte("v"), 0))
	}
}

func TestAMoveThatWouldLoseAttributesFails(t *testing.T) {
	s := vfstest.NewSite(t, localDisk, fullRights(), "s/f")
	s.Raw["t"] = afero.NewMemMapFs()
	s.OK(s.Reload(fullRights(), map[string]afero.Fs{"t": s.Raw["t"]}))
	v := s.View("alice")
	needAttributes(t, v.Setxattr("/s/f", "user.k", []byte("v"), 0))
	s.Is(syscall.ENOTSUP, v.Setxattr("/t", "user.k", []byte("v"), 0))
	s.Fails(syscall.ENOTSUP, func() error { return v.Rename("/s/f", "/t/f") })
}
