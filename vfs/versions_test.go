package vfs_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

func TestVersionRowsOfImageKitsAssetTable(t *testing.T) {
	rows := []struct {
		name  string
		least int
		act   func(*vfs.FS) error
	}{
		{"list", 1, func(v *vfs.FS) error { return vfstest.Err(v.Versions("/s/f")) }},
		{"download", 1, func(v *vfs.FS) error { return vfstest.Err(versionText(v, "/s/f", 1)) }},
		{"upload", 2, func(v *vfs.FS) error { return vfstest.Err(v.Upload("/s", "f", strings.NewReader("up"), vfs.Replace)) }},
		{"restore", 2, func(v *vfs.FS) error { return v.RestoreVersion("/s/f", 1) }},
		{"delete", 3, func(v *vfs.FS) error { return v.DeleteVersion("/s/f", 2) }},
	}
	versionTest(t, versionSpec(), []string{"s/f=one"}, func(s *versionSite) {
		s.write(s.root, "/s/f", "two")
		for _, row := range rows {
			for rank, v := range []*vfs.FS{s.View("stranger"), s.viewer, s.contributor, s.manager} {
				switch {
				case rank >= row.least:
					if err := row.act(v); err != nil {
						t.Fatalf("%s, by the user of rank %d: %v", row.name, rank, err)
					}
				case row.least == 1:
					s.Fails(syscall.ENOENT, func() error { return row.act(v) })
				default:
					s.Fails(syscall.EACCES, func() error { return row.act(v) })
				}
			}
		}
		s.Reads(s.viewer, "/s/f", "one")
		s.has(s.viewer, "/s/f", "one", "up", "up", "one")
	})
}

func TestEachCallOnVersionsNeedsItsOwnRight(t *testing.T) {
	calls := map[string]func(*vfs.FS, string) error{
		"readMetadata": func(v *vfs.FS, name string) error { return vfstest.Err(v.Versions(name)) },
		"readFile":     func(v *vfs.FS, name string) error { return vfstest.Err(versionText(v, name, 1)) },
		"writeFile":    func(v *vfs.FS, name string) error { return v.RestoreVersion(name, 1) },
		"deleteFile":   func(v *vfs.FS, name string) error { return v.DeleteVersion(name, 0) },
	}
	spec := versionSpec()
	for right := range calls {
		spec.Rules = append(spec.Rules, versionRule("manager", "/s/"+right, right))
	}
	versionTest(t, spec, nil, func(s *versionSite) {
		for lacking := range calls {
			s.write(s.root, "/s/"+lacking, "one", "two", "three")
			for right, call := range calls {
				if right == lacking {
					s.Fails(syscall.EACCES, func() error { return call(s.manager, "/s/"+lacking) })
				} else {
					s.OK(call(s.manager, "/s/"+lacking))
				}
			}
		}
	})
}

func TestEveryWayOfDestroyingContentKeepsAVersion(t *testing.T) {
	through := func(flag int, act func(afero.File) error) func(*vfs.FS, string) error {
		return func(v *vfs.FS, name string) error {
			f, err := v.OpenFile(name, flag, 0)
			if err != nil {
				return err
			}
			return errors.Join(act(f), act(f), f.Close())
		}
	}
	moving := func(from string) func(*vfs.FS, string) error {
		return func(v *vfs.FS, name string) error {
			return errors.Join(vfstest.Write(v, from, "new"), v.Rename(from, name))
		}
	}
	write := func(f afero.File) error { return vfstest.Err(f.WriteString("x")) }
	ways := []struct {
		name, cause string
		act         func(*vfs.FS, string) error
	}{
		{"overwrite", "write", through(os.O_WRONLY|os.O_TRUNC, write)},
		{"append", "write", through(os.O_WRONLY|os.O_APPEND, write)},
		{"writeAt", "write", through(os.O_RDWR, func(f afero.File) error { return vfstest.Err(f.WriteAt([]byte("x"), 1)) })},
		{"ftruncate", "write", through(os.O_RDWR, func(f afero.File) error { return f.Truncate(1) })},
		{"emptyReading", "write", through(os.O_RDONLY|os.O_TRUNC, func(afero.File) error { return nil })},
		{"truncate", "write", func(v *vfs.FS, name string) error { return v.Truncate(name, 0) }},
		{"safeSave", "replace", moving("/s/save.tmp")},
		{"moveAcross", "replace", moving("/plain/new")},
		{"copy", "replace", func(v *vfs.FS, name string) error { return v.Copy("/s/source", name) }},
		{"backup", "replace", func(v *vfs.FS, name string) error {
			return errors.Join(v.Rename(name, name+"~"), vfstest.Write(v, name, "new"), v.Remove(name+"~"))
		}},
		{"backupThenRename", "replace", func(v *vfs.FS, name string) error {
			return errors.Join(v.Rename(name, name+"~"), moving("/s/next.tmp")(v, name), v.Remove(name+"~"))
		}},
		{"remove", "delete", (*vfs.FS).Remove},
		{"renameOnto", "delete", func(v *vfs.FS, name string) error { return v.Rename(name, "/s/source") }},
		{"moveOut", "delete", func(v *vfs.FS, name string) error { return v.Rename(name, "/plain/out") }},
	}
	versionTest(t, versionSpec(), []string{"s/source"}, func(s *versionSite) {
		v := s.scratching(s.manager)
		for _, way := range ways {
			name, before := "/s/"+way.name, time.Now()
			s.Plant(name[1:] + "=old")
			s.OK(way.act(v, name))
			s.has(s.viewer, name, "old")
			versions, _ := s.viewer.Versions(name)
			if got := versions[0]; got.Number != 1 || got.Size != 3 || got.By != "manager" || got.Cause != way.cause ||
				got.Path != name || got.Deleted != (way.cause == "delete") || got.Kept.Before(before) {
				t.Errorf("%s kept %+v", way.name, got)
			}
		}
		s.deleted(s.root, "/", "/s/moveOut", "/s/renameOnto", "/s/remove")
	})
}

func TestAFileReplacedByABackupIsKept(t *testing.T) {
	versionTest(t, versionSpec(), []string{"s/f", "s/f~=precious"}, func(s *versionSite) {
		v := s.scratching(s.manager)
		s.OK(v.Rename("/s/f", "/s/f~"))
		s.OK(v.Rename("/s/f~", "/s/f"))
		s.has(s.viewer, "/s/f~", "precious")
	})
}

func TestNoVersionIsKeptWhereNothingIsLost(t *testing.T) {
	versionTest(t, versionSpec(), []string{"s/f=one", "s/empty=", "plain/f"}, func(s *versionSite) {
		v := s.scratching(s.contributor)
		f := s.File(v.OpenFile("/s/f", os.O_RDWR, 0))
		s.OK(errors.Join(vfstest.Err(f.Write(nil)), f.Truncate(3), f.Close(), v.Truncate("/s/f", 3), v.Chmod("/s/f", 0o600)))
		s.OK(vfstest.Err(v.Create("/s/empty")))
		s.write(v, "/s/x.tmp", "a", "b")
		s.OK(v.Remove("/s/x.tmp"))
		s.write(v, "/s/new", "a")
		s.write(v, "/plain/f", "a")
		s.Holds("s/f=one", "s/empty=", "s/new=a", "plain/f=a")
	})
}

func TestAVersionKeepsWhatOthersWroteIntoAScratchFile(t *testing.T) {
	versionTest(t, versionSpec(), nil, func(s *versionSite) {
		v := s.scratching(s.contributor)
		s.write(v, "/s/x.tmp", "mine")
		s.write(s.manager, "/s/x.tmp", "theirs")
		s.write(v, "/s/x.tmp", "")
		s.Fails(syscall.EACCES, func() error { return v.DeleteVersion("/s/x.tmp", 0) })
		s.has(s.root, "/s/x.tmp", "mine", "theirs")
	})
}

func TestAVersionKeepsWhatAHandleHeldOpenCouldDestroy(t *testing.T) {
	onLinux(t)
	versionTest(t, versionSpec(), []string{"s/old=one", "s/saved=one", "s/alone=one"}, func(s *versionSite) {
		v := s.scratching(s.contributor)
		held := map[string]*vfs.File{
			"/s/old": s.File(v.Create("/s/old")), "/s/new": s.File(v.Create("/s/new")), "/s/saved": s.File(v.Create("/s/x.tmp")),
		}
		s.OK(v.Rename("/s/x.tmp", "/s/saved"))
		for name, f := range held {
			s.write(s.manager, name, "precious")
			s.OK(f.Truncate(0))
			s.OK(s.manager.RestoreVersion(name, 0))
			s.OK(vfstest.Err(f.WriteString("junk")))
			s.Reads(s.manager, name, "precious")
		}
		s.File(v.OpenFile("/s/alone", os.O_RDWR, 0))
		s.write(v, "/s/alone", "two")
		s.has(v, "/s/alone", "one")
	})
}

func TestAVersionIsOutOfReachOfOpenHandlesAndHardLinks(t *testing.T) {
	onLinux(t)
	s := newVersionSite(t, localDisk, versionSpec(), "s/open=one", "s/linked=one", "s/sole=one")
	f := s.File(s.contributor.OpenFile("/s/open", os.O_RDWR, 0))
	s.OK(s.manager.Link("/s/linked", "/s/twin"))
	sole, err := os.Stat(filepath.Join(s.Dir, "s/sole"))
	s.OK(err)
	s.OK(errors.Join(s.manager.Remove("/s/open"), s.manager.Remove("/s/linked"), s.manager.Remove("/s/sole")))
	s.OK(vfstest.Err(f.WriteString("bad")))
	s.write(s.contributor, "/s/twin", "bad")
	for _, name := range []string{"/s/open", "/s/linked", "/s/twin", "/s/sole"} {
		s.has(s.root, name, "one")
	}
	contents, _ := filepath.Glob(filepath.Join(s.Dir, "s/.fencefs-versions/1/*/*/1"))
	for _, name := range contents {
		if info, err := os.Stat(name); err == nil && os.SameFile(info, sole) && info.ModTime().Equal(sole.ModTime()) {
			return
		}
	}
	t.Error("a deleted file that nothing else could write was copied")
}

func TestVersionNumbersAreNeverReused(t *testing.T) {
	versionTest(t, versionSpec(), []string{"s/f=a", "s/g=a"}, func(s *versionSite) {
		s.write(s.manager, "/s/f", "b", "c")
		s.OK(errors.Join(s.manager.DeleteVersion("/s/f", 2), s.manager.DeleteVersion("/s/f", 1)))
		s.OK(s.manager.Rename("/s/f", "/t/f"))
		s.write(s.manager, "/t/f", "d")
		s.OK(errors.Join(s.manager.Remove("/t/f"), s.manager.DeleteVersion("/t/f", 4), s.manager.RestoreVersion("/t/f", 0)))
		s.write(s.manager, "/t/f", "e")
		s.numbered("/t/f", 3, 5)
		s.write(s.manager, "/s/g", "b")
		s.numbered("/s/g", 1)
		for _, number := range []int{-1, 1, 4, 6} {
			if err := s.manager.RestoreVersion("/t/f", number); !errors.Is(err, fs.ErrNotExist) {
				t.Errorf("restoring version %d gave %v", number, err)
			}
		}
		s.Is(syscall.EISDIR, vfstest.Err(s.manager.Versions("/s")))
	})
}

func TestOnlyOldVersionsBeyondTheNumberArePruned(t *testing.T) {
	versionTest(t, versionSpec(), []string{"s/f=original"}, func(s *versionSite) {
		s.write(s.contributor, "/s/f", "a", "b", "c", "d")
		s.has(s.viewer, "/s/f", "original", "a", "b", "c")

		labels, _ := afero.Glob(s.Raw["s"], "/.fencefs-versions/1/*/*/1.json")
		text, err := afero.ReadFile(s.Raw["s"], labels[0])
		var label struct{ Path, By string }
		if s.OK(errors.Join(err, json.Unmarshal(text, &label))); label.Path != "/s/f" || label.By != "contributor" {
			t.Errorf("the label is %s", text)
		}
		s.Reads(s.Raw["s"], strings.TrimSuffix(labels[0], ".json"), "original")
		s.OK(vfstest.Write(s.Raw["s"], labels[0], fmt.Sprintf(`{"kept": %q}`, time.Now().AddDate(0, 0, -31).Format(time.RFC3339))))
		s.write(s.contributor, "/s/f", "e")
		s.has(s.viewer, "/s/f", "a", "b", "c", "d")

		s.OK(s.Reload(versionTuned(versionSpec(), func(s *policy.Storage) { s.VersionsMinAge = new(time.Duration) }), nil))
		s.OK(s.contributor.RestoreVersion("/s/f", 2))
		s.Reads(s.viewer, "/s/f", "a")
		s.has(s.viewer, "/s/f", "d", "e")
	})
}

func TestVersionsFollowRenamesAndMoves(t *testing.T) {
	versionTest(t, versionSpec(), []string{"s/d/f=a"}, func(s *versionSite) {
		s.write(s.manager, "/s/d/f", "b")
		f := s.File(s.contributor.OpenFile("/s/d/f", os.O_WRONLY, 0))
		s.OK(errors.Join(s.manager.Rename("/s/d/f", "/s/d/g"), s.manager.Rename("/s/d", "/s/e")))
		s.OK(errors.Join(vfstest.Err(f.WriteString("c")), f.Close()))
		s.has(s.viewer, "/s/e/g", "a", "b")
		s.OK(s.manager.Rename("/s/e", "/t/e"))
		s.OK(s.contributor.RestoreVersion("/t/e/g", 1))
		s.Reads(s.viewer, "/t/e/g", "a")
		s.has(s.viewer, "/t/e/g", "a", "b", "c")
		s.OK(s.manager.Copy("/t/e", "/s/d"))
		s.has(s.viewer, "/s/d/g")
		s.deleted(s.root, "/")
	})
}

func TestDeletedFilesHaveVersionsAndComeBack(t *testing.T) {
	spec := versionSpec(versionRule("contributor", "/s/noAdd", "addFile"), versionRule("contributor", "/s/noParent", "writeFolder"),
		versionRule("contributor", "/s/d", "writeFile"), versionRule("viewer", "/s/noAdd", "readMetadata"))
	versionTest(t, spec, []string{"s/d/e/f=first", "s/noAdd/f", "s/noParent/f"}, func(s *versionSite) {
		s.OK(s.manager.RemoveAll("/s/d"))
		s.OK(s.manager.MkdirAll("/s/d/e", 0o755))
		s.write(s.manager, "/s/d/e/f", "second")
		s.has(s.viewer, "/s/d/e/f")
		s.OK(s.manager.RemoveAll("/s/d"))
		gone := s.deleted(s.viewer, "/s/d", "/s/d/e/f", "/s/d/e/f")
		s.has(s.viewer, "/s/d/e/f", "second")
		s.has(s.viewer.WithDeleted(gone[1].ID), "/s/d/e/f", "first")

		s.Fails(syscall.EACCES, func() error { return s.viewer.RestoreVersion("/s/d/e/f", 0) })
		s.OK(s.contributor.WithDeleted(gone[1].ID).RestoreVersion("/s/d/e/f", 0))
		s.Reads(s.viewer, "/s/d/e/f", "first")
		s.has(s.viewer, "/s/d/e/f", "first")
		s.Fails(syscall.EEXIST, func() error { return s.manager.WithDeleted(gone[0].ID).RestoreVersion("/s/d/e/f", 0) })
		s.Fails(syscall.EACCES, func() error { return s.contributor.WithDeleted(gone[0].ID).DeleteVersion("/s/d/e/f", 0) })
		s.OK(s.manager.WithDeleted(gone[0].ID).DeleteVersion("/s/d/e/f", 0))

		for _, name := range []string{"/s/noAdd/f", "/s/noParent/f"} {
			s.OK(s.manager.Remove(name))
			s.Fails(syscall.EACCES, func() error { return s.contributor.RestoreVersion(name, 0) })
		}
		s.deleted(s.contributor, "/", "/s/noParent/f", "/s/noAdd/f")
		s.deleted(s.viewer, "/", "/s/noParent/f")
	})
}

func TestALinkHidesNoVersions(t *testing.T) {
	s := newVersionSite(t, localDisk, versionSpec(), "s/f=one", "s/g=two", "s/other")
	at := time.Now()
	s.OK(errors.Join(s.contributor.SymlinkIfPossible("other", "/s/l"), s.contributor.Rename("/s/l", "/s/f")))
	s.OK(errors.Join(s.manager.Remove("/s/g"), s.contributor.SymlinkIfPossible("other", "/s/g")))
	s.has(s.viewer, "/s/f", "one")
	s.has(s.viewer.WithDeleted(s.deleted(s.viewer, "/s", "/s/g")[0].ID), "/s/g", "two")
	s.restore(s.contributor, "/s", at)
	s.Reads(s.viewer, "/s/f", "one")
	s.Reads(s.viewer, "/s/g", "two")
	s.Reads(s.viewer, "/s/other", "s/other")
}

func TestRivalsKeepVersionsUnderDistinctNumbers(t *testing.T) {
	versionTest(t, versionSpec(), []string{"s/f=original"}, func(s *versionSite) {
		var wg sync.WaitGroup
		s.write(s.manager, "/s/f", "first")
		for _, act := range []func() error{
			func() error { return vfstest.Err(s.manager.Upload("/s", "f", strings.NewReader("up"), vfs.Replace)) },
			func() error { return s.contributor.RestoreVersion("/s/f", 1) },
			func() error { return vfstest.Write(s.contributor, "/s/f", "junk") },
			func() error { return vfstest.Err(versionTexts(s.viewer, "/s/f")) },
			func() error { return vfstest.Err(s.manager.RestoreFolder("/s", time.Time{})) },
		} {
			wg.Go(func() {
				for range 4 {
					if err := act(); err != nil && !errors.Is(err, syscall.EBUSY) {
						t.Error(err)
					}
				}
			})
		}
		wg.Wait()
		versions, err := s.viewer.Versions("/s/f")
		if s.OK(err); len(versions) < 5 || versions[len(versions)-1].Number != len(versions) {
			t.Errorf("the versions are %+v", versions)
		}
	})
}
