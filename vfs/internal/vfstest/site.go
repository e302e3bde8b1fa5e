package vfstest

import (
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/catalog"
)

// Everything is every right.
const Everything = policy.Administer<<1 - 1

// Spec returns a policy with the storages s and t, the administrator root, and
// alice and bob, who hold rights in mounts.
func Spec(rights policy.Rights, mounts ...string) policy.Spec {
	return policy.Spec{
		Storages:    map[string]policy.Storage{"s": {}, "t": {}},
		Permissions: policy.Permissions{Default: policy.Table{Level: "none", Allow: rights}},
		Users:       map[string]policy.User{"alice": {Mounts: mounts}, "bob": {Mounts: mounts}, "root": {Admin: true}},
	}
}

// Deny returns a rule for everyone.
func Deny(path string, rights ...string) policy.Rule {
	return policy.Rule{Who: []string{"everyone"}, Path: path, Deny: rights}
}

// Allow returns a rule for everyone.
func Allow(path string, rights ...string) policy.Rule {
	return policy.Rule{Who: []string{"everyone"}, Path: path, Allow: rights}
}

// With returns spec with more rules.
func With(spec policy.Spec, rules ...policy.Rule) policy.Spec {
	spec.Rules = slices.Concat(spec.Rules, rules)
	return spec
}

// Recording returns spec with sharing on every storage, and owners who gain nothing.
func Recording(spec policy.Spec) policy.Spec {
	spec.Storages = maps.Clone(spec.Storages)
	for name, storage := range spec.Storages {
		storage.Sharing, storage.Owners = true, "none"
		spec.Storages[name] = storage
	}
	return spec
}

// Site is a system under test. Its methods end the test if they fail.
type Site struct {
	*vfs.System
	// Dir holds a folder for each storage that is on disk, under the storage's name.
	Dir string
	// Raw has each storage, unguarded.
	Raw map[string]afero.Fs

	t testing.TB
}

// NewSite starts a system in which every storage is of one kind.
func NewSite(t testing.TB, b Backend, spec policy.Spec, tree ...string) *Site {
	t.Helper()
	s := &Site{t: t, Dir: t.TempDir(), Raw: map[string]afero.Fs{}}
	storages := map[string]afero.Fs{}
	for name := range spec.Storages {
		dir := filepath.Join(s.Dir, name)
		s.OK(os.Mkdir(dir, 0o755))
		storage, err := b.Open(dir)
		s.OK(err)
		if storages[name], s.Raw[name] = storage, storage; b.OnDisk {
			s.Raw[name] = onDisk(dir)
		}
	}
	s.Plant(tree...)
	var err error
	var options []vfs.Option
	if b.Recorded {
		store, err := catalog.Open(filepath.Join(t.TempDir(), "catalog.db"))
		s.OK(err)
		spec, options = Recording(spec), []vfs.Option{vfs.WithCatalog(store)}
	}
	s.System, err = vfs.New(spec, storages, options...)
	s.OK(err)
	t.Cleanup(func() { s.OK(s.Close()) })
	return s
}

// Plant adds entries behind the system's back.
func (s *Site) Plant(tree ...string) {
	s.t.Helper()
	for _, line := range tree {
		storage, _, _ := strings.Cut(line, "/")
		s.OK(plant(s.Raw[storage], filepath.Join(s.Dir, storage), line, len(storage)+1))
	}
}

// View returns a user's view.
func (s *Site) View(user string) *vfs.FS {
	s.t.Helper()
	view, err := s.As(user)
	s.OK(err)
	return view
}

// Sub returns a user's view of one folder.
func (s *Site) Sub(user, dir string) *vfs.FS {
	s.t.Helper()
	view, err := s.View(user).Sub(dir)
	s.OK(err)
	return view
}

// OK requires that there is no error.
func (s *Site) OK(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatalf("unexpected error: %v", err)
	}
}

// File requires that a file opened, and closes it with the test.
func (s *Site) File(f afero.File, err error) *vfs.File {
	s.t.Helper()
	s.OK(err)
	s.t.Cleanup(func() { _ = f.Close() })
	return f.(*vfs.File)
}

func (s *Site) survey(detailed bool) []string {
	s.t.Helper()
	var all []string
	for _, name := range slices.Sorted(maps.Keys(s.Raw)) {
		lines, err := survey(s.Raw[name], name+"/", detailed)
		s.OK(err)
		all = append(all, lines...)
	}
	return all
}

// Tree returns what the storages hold, without the folders that other lines imply.
func (s *Site) Tree() []string { return leaves(s.survey(false)) }

// Holds requires that the storages hold exactly tree.
func (s *Site) Holds(tree ...string) {
	s.t.Helper()
	if got, want := s.Tree(), slices.Sorted(slices.Values(tree)); !slices.Equal(got, want) {
		s.t.Fatalf("the storages hold\n%q, want\n%q", got, want)
	}
}

// Fails requires that act fails with errno as [Site.Is] describes, and changes nothing.
func (s *Site) Fails(errno syscall.Errno, act func() error) {
	s.t.Helper()
	before := s.survey(true)
	s.Is(errno, act())
	if after := s.survey(true); !slices.Equal(before, after) {
		s.t.Fatalf("a failed operation changed\n%q to\n%q", before, after)
	}
}

// Is requires a PathError or LinkError right around errno, without a host path.
func (s *Site) Is(errno syscall.Errno, err error) {
	s.t.Helper()
	var inner error
	switch err := err.(type) { //nolint:errorlint // os.IsPermission looks no deeper either
	case *fs.PathError:
		inner = err.Err
	case *os.LinkError:
		inner = err.Err
	}
	switch {
	case inner != errno: //nolint:errorlint // it has to be bare
		s.t.Fatalf("got the error %v, want one around the bare errno %q", err, errno)
	case errno == syscall.EACCES && (!os.IsPermission(err) || !errors.Is(err, fs.ErrPermission)),
		errno == syscall.ENOENT && (!os.IsNotExist(err) || !errors.Is(err, fs.ErrNotExist)):
		s.t.Fatalf("packages os and errors do not recognise %v", err)
	case strings.Contains(err.Error(), s.Dir):
		s.t.Fatalf("the error shows a host path: %v", err)
	}
}

// Reads requires that a view reads content at name.
func (s *Site) Reads(view afero.Fs, name, content string) {
	s.t.Helper()
	if got, err := afero.ReadFile(view, name); err != nil || string(got) != content {
		s.t.Fatalf("reading %s gave %q, %v; want %q", name, got, err, content)
	}
}

// Lists requires that a view lists exactly names in dir.
func (s *Site) Lists(view afero.Fs, dir string, names ...string) {
	s.t.Helper()
	got, err := s.File(view.Open(dir)).Readdirnames(0)
	if err != nil || !slices.Equal(got, names) {
		s.t.Fatalf("listing %s gave %q, %v; want %q", dir, got, err, names)
	}
}

// Err drops a result, and closes it if it is an open file.
func Err[T any](result T, err error) error {
	if f, ok := any(result).(afero.File); ok && err == nil {
		return f.Close()
	}
	return err
}

// Write writes a file as [os.WriteFile] does.
func Write(view afero.Fs, name, content string) error {
	return afero.WriteFile(view, name, []byte(content), 0o644)
}
