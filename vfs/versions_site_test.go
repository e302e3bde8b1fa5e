package vfs_test

import (
	"errors"
	"io"
	"io/fs"
	"path/filepath"
	"slices"
	"testing"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/catalog"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

// versionSpec keeps versions in s and t, and none in plain. Three users are named
// after their levels; outsider can only add and write.
func versionSpec(rules ...policy.Rule) policy.Spec {
	user := func(table policy.Table) policy.User {
		return policy.User{Mounts: []string{"/s", "/t", "/plain"}, Permissions: policy.Permissions{Default: table}}
	}
	versioned := policy.Storage{Versions: 2, Sharing: true, HardLinks: true}
	return policy.Spec{
		Storages: map[string]policy.Storage{"s": versioned, "t": versioned, "plain": {}},
		Users: map[string]policy.User{
			"viewer":      user(policy.Table{Level: "view"}),
			"contributor": user(policy.Table{Level: "contribute"}),
			"manager":     user(policy.Table{Level: "manage"}),
			"outsider":    user(policy.Table{Level: "none", Allow: policy.AddFile | policy.AddFolder | policy.WriteFolder | policy.WriteFile}),
			"stranger":    {},
			"root":        {Admin: true},
		},
		Rules: rules,
	}
}

func versionTuned(spec policy.Spec, tune func(*policy.Storage)) policy.Spec {
	storage := spec.Storages["s"]
	tune(&storage)
	spec.Storages["s"] = storage
	return spec
}

func versionOwned(spec policy.Spec) policy.Spec {
	return versionTuned(spec, func(s *policy.Storage) { s.Owners = "manage" })
}

func versionRule(user, path string, deny ...string) policy.Rule {
	return policy.Rule{Who: []string{"user:" + user}, Path: path, Deny: deny}
}

type versionSite struct {
	*vfstest.Site
	t                                  *testing.T
	viewer, contributor, manager, root *vfs.FS
}

func newVersionSite(t *testing.T, b vfstest.Backend, spec policy.Spec, tree ...string) *versionSite {
	t.Helper()
	store, err := catalog.Open(filepath.Join(t.TempDir(), "catalog.db"))
	if err != nil {
		t.Fatal(err)
	}
	bare := policy.Spec{Storages: map[string]policy.Storage{"s": {}, "t": {}, "plain": {}}}
	s := vfstest.NewSite(t, b, bare, tree...)
	s.OK(s.Reload(spec, nil, vfs.WithCatalog(store)))
	return &versionSite{s, t, s.View("viewer"), s.View("contributor"), s.View("manager"), s.View("root")}
}

// versionTest runs test on a new site, on disk and in memory.
func versionTest(t *testing.T, spec policy.Spec, tree []string, test func(*versionSite)) {
	t.Parallel()
	onDiskAndInMemory(t, func(t *testing.T, b vfstest.Backend) { test(newVersionSite(t, b, spec, tree...)) })
}

func versionText(v *vfs.FS, name string, number int) (string, error) {
	r, err := v.OpenVersion(name, number)
	if err != nil {
		return "", err
	}
	content, err := io.ReadAll(r)
	return string(content), errors.Join(err, r.Close())
}

func versionTexts(v *vfs.FS, name string) (texts []string, err error) {
	versions, err := v.Versions(name)
	for i := 0; i < len(versions) && err == nil; i++ {
		var text string
		text, err = versionText(v, name, versions[i].Number)
		texts = append(texts, text)
	}
	return texts, err
}

func (s *versionSite) write(v *vfs.FS, name string, contents ...string) {
	s.t.Helper()
	for _, content := range contents {
		s.OK(vfstest.Write(v, name, content))
	}
}

// has requires that a view reads exactly these versions at name.
func (s *versionSite) has(v *vfs.FS, name string, want ...string) {
	s.t.Helper()
	if got, err := versionTexts(v, name); err != nil || !slices.Equal(got, want) {
		s.t.Fatalf("the versions of %s are %q, %v; want %q", name, got, err, want)
	}
}

func (s *versionSite) numbered(name string, want ...int) {
	s.t.Helper()
	versions, err := s.root.Versions(name)
	s.OK(err)
	var got []int
	for _, version := range versions {
		got = append(got, version.Number)
	}
	if !slices.Equal(got, want) {
		s.t.Fatalf("%s has the versions %v, want %v", name, got, want)
	}
}

// deleted requires that a view finds exactly these deleted files.
func (s *versionSite) deleted(v *vfs.FS, folder string, want ...string) []vfs.DeletedFile {
	s.t.Helper()
	files, err := v.DeletedFiles(folder)
	s.OK(err)
	var got []string
	for _, file := range files {
		got = append(got, file.Path)
	}
	if !slices.Equal(got, want) {
		s.t.Fatalf("the deleted files under %s are %q, want %q", folder, got, want)
	}
	return files
}

// closed requires that a view reads no version at name, not even by the ID of a deleted file.
func (s *versionSite) closed(v *vfs.FS, name string) {
	s.t.Helper()
	gone, err := s.root.DeletedFiles("/")
	s.OK(err)
	for _, file := range append(gone, vfs.DeletedFile{}) {
		text, err := versionText(v.WithDeleted(file.ID), name, 1)
		if !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, fs.ErrPermission) {
			s.t.Fatalf("reading a version of %s gave %q, %v; want a refusal", name, text, err)
		}
	}
}

func (s *versionSite) scratching(v *vfs.FS) *vfs.FS {
	v, err := v.WithScratch(nil)
	s.OK(err)
	return v
}

func (s *versionSite) share(share vfs.Share) int64 {
	s.t.Helper()
	share, err := s.root.AddShare(share)
	s.OK(err)
	return share.ID
}
