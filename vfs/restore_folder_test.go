package vfs_test

import (
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

// restore requires that all of a folder is restored, and that a second time does nothing.
func (s *versionSite) restore(v *vfs.FS, folder string, at time.Time) []vfs.Restored {
	s.t.Helper()
	report, err := v.RestoreFolder(folder, at)
	s.OK(err)
	for _, r := range report {
		s.OK(r.Err)
	}
	before := s.Tree()
	if again, err := v.RestoreFolder(folder, at); len(again) > 0 || err != nil {
		s.t.Fatalf("restoring again gave %+v, %v", again, err)
	}
	s.Holds(before...)
	return report
}

func (s *versionSite) shows(want ...string) {
	s.t.Helper()
	got := slices.DeleteFunc(s.Tree(), func(line string) bool { return strings.Contains(line, ".fencefs-versions") })
	if slices.Sort(want); !slices.Equal(got, want) {
		s.t.Fatalf("the storages hold\n%q, want\n%q", got, want)
	}
}

func TestRestoreFolderGivesEachFileItsVersionOfThatTime(t *testing.T) {
	tree := []string{"s/d/a=early", "s/d/sub/b=b", "s/d/c=c", "s/d/same=same", "s/d/before=before", "s/outside=outside"}
	versionTest(t, versionSpec(), tree, func(s *versionSite) {
		v := s.manager
		s.write(v, "/s/d/a", "a")
		s.write(v, "/s/d/made", "made")
		s.OK(v.Remove("/s/d/before"))
		at := time.Now()
		for _, name := range []string{"/s/d/a", "/s/d/made", "/s/outside", "/s/d/added", "/s/d/passing"} {
			s.write(v, name, "x", "y")
		}
		s.OK(errors.Join(v.RemoveAll("/s/d/sub"), v.Remove("/s/d/passing"), v.Remove("/s/d/c")))
		s.write(v, "/s/d/c", "newcomer")
		if report := s.restore(v, "/s/d", at); len(report) != 4 || report[0] != (vfs.Restored{Path: "/s/d/a", Number: 2}) {
			t.Errorf("the report is %+v", report)
		}
		s.shows("s/d/a=a", "s/d/sub/b=b", "s/d/c=c", "s/d/same=same", "s/d/made=made", "s/d/added=y", "s/outside=y")
		s.has(v.WithDeleted(s.deleted(v, "/s", "/s/d/c", "/s/d/passing", "/s/d/before")[0].ID), "/s/d/c", "newcomer")
	})
}

func TestRestoreFolderSetsAsideWhatItHasNoVersionToReplace(t *testing.T) {
	versionTest(t, versionSpec(), []string{"s/a.txt=a", "s/b=b", "s/c=c"}, func(s *versionSite) {
		at, v := time.Now(), s.contributor
		s.OK(errors.Join(v.Rename("/s/a.txt", "/s/b"), v.Rename("/s/c", "/s/a.txt")))
		if report := s.restore(s.manager, "/s", at); report[0].Aside != "/s/a_01.txt" {
			t.Errorf("the report is %+v", report)
		}
		s.shows("s/a.txt=a", "s/b=b", "s/a_01.txt=c")
	})
}

func TestRestoreFolderGoesOnPastAVersionThatIsRefused(t *testing.T) {
	spec := versionSpec(versionRule("contributor", "/s/a", "writeFile"), versionRule("contributor", "/s/hidden", "manage"))
	versionTest(t, spec, []string{"s/a=a", "s/b=b", "s/hidden=hidden"}, func(s *versionSite) {
		at := time.Now()
		for _, name := range []string{"/s/a", "/s/b", "/s/hidden"} {
			s.write(s.root, name, "x")
		}
		report, err := s.contributor.RestoreFolder("/s", at)
		if s.OK(err); len(report) != 2 || report[1].Err != nil {
			t.Fatalf("the report is %+v", report)
		}
		s.Is(syscall.EACCES, report[0].Err)
		s.shows("s/a=x", "s/b=b", "s/hidden=x")
		s.Is(syscall.ENOENT, vfstest.Err(s.contributor.RestoreFolder("/s/missing", at)))
	})
}

// versionVandalism does one random thing, which may well be refused.
func versionVandalism(r *rand.Rand, v *vfs.FS, renames bool) {
	pick := func() string { return fmt.Sprintf("/s/%c/%c", "de"[r.IntN(2)], "abcz"[r.IntN(4)]) }
	name, other := pick(), pick()
	acts := []func() error{
		func() error { return vfstest.Write(v, name, "junk") },
		func() error { return v.Truncate(name, r.Int64N(3)) },
		func() error { return v.Copy(other, name) },
		func() error { return vfstest.Err(v.Upload("/s/d", name[5:], strings.NewReader("junk"), vfs.Replace)) },
		func() error { return errors.Join(vfstest.Write(v, name+".tmp", "junk"), v.Rename(name+".tmp", name)) },
		func() error {
			return errors.Join(v.Rename(name, name+"~"), vfstest.Write(v, name, "junk"), v.Remove(name+"~"))
		},
		func() error { return v.RestoreVersion(name, r.IntN(3)) },
		func() error { return errors.Join(v.DeleteVersion(name, 1), v.Remove(name), v.RemoveAll(name[:4])) },
	}
	if rename := func() error { return v.Rename(name, name[:5]+other[5:]) }; renames {
		acts = append(acts, rename, rename, rename, func() error { return v.Rename(name, name+"~") }, func() error { return v.Mkdir(name, 0o755) })
	}
	_ = acts[r.IntN(len(acts))]()
}

func TestVersionsUndoWhateverAContributorDoes(t *testing.T) {
	originals := []string{"s/d/a", "s/d/b", "s/d/c", "s/e/a", "s/e/b", "s/e/c"}
	for seed := range uint64(12) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			b, renames, spec := vfstest.Memory, seed%3 != 0, versionSpec()
			if seed < 3 {
				b = localDisk
			}
			if seed%2 == 0 {
				spec = versionOwned(spec)
			}
			s := newVersionSite(t, b, spec, originals...)
			at, r, v := time.Now(), rand.New(rand.NewPCG(seed, 6)), s.scratching(s.contributor)
			for range 40 {
				versionVandalism(r, v, renames)
			}
			s.restore(s.contributor, "/s", at)
			var contents []string
			s.OK(afero.Walk(s.viewer, "/s", func(name string, info fs.FileInfo, err error) error {
				if err != nil || info.Mode()&os.ModeType != 0 {
					return err
				}
				content, err := afero.ReadFile(s.viewer, name)
				contents = append(contents, string(content))
				return err
			}))
			for _, original := range originals {
				if !renames {
					s.Reads(s.viewer, original, original)
				} else if !slices.Contains(contents, original) {
					t.Errorf("%s is not among %q", original, contents)
				}
			}
		})
	}
}
