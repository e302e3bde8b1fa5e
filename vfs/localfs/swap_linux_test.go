package localfs

import (
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/spf13/afero"
	"golang.org/x/sys/unix"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

// keepSwapping exchanges two entries, behind the system's back, until stop is called.
func keepSwapping(t *testing.T, a, b string) (stop func()) {
	var stopped atomic.Bool
	var wg sync.WaitGroup
	wg.Go(func() {
		for swaps := 0; !stopped.Load() || swaps%2 == 1; swaps++ {
			if err := unix.Renameat2(unix.AT_FDCWD, a, unix.AT_FDCWD, b, unix.RENAME_EXCHANGE); err != nil {
				t.Error(err)
				return
			}
			runtime.Gosched()
		}
	})
	return func() { stopped.Store(true); wg.Wait() }
}

// fingerprint changes with any change to a tree, even one that is undone.
func fingerprint(s *vfstest.Site, dir string) (lines string) {
	s.OK(afero.Walk(afero.NewOsFs(), dir, func(name string, _ fs.FileInfo, err error) error {
		var st unix.Stat_t
		s.OK(unix.Lstat(name, &st))
		lines += fmt.Sprintln(name, st.Ino, st.Mode, st.Size, st.Nlink, st.Mtim, st.Ctim)
		return err
	}))
	return lines
}

// useEveryWay works in /s/app/d, and reports whether it could read the file there.
// Any step may fail while entries are being swapped, but none may see the secret.
func useEveryWay(t *testing.T, v *vfs.FS) (read bool) {
	const d, f = "/s/app/d", "/s/app/d/f"
	shows := func(name string) bool {
		content, err := afero.ReadFile(v, name)
		if strings.Contains(string(content), "secret") {
			t.Fatalf("%s reads %q", name, content)
		}
		return err == nil
	}
	read = shows(f)
	if info, err := v.Stat(f); err == nil && info.Size() == int64(len("secret")) {
		t.Fatal("Stat describes the secret")
	}
	infos, _ := afero.ReadDir(v, d)
	for _, info := range infos {
		if info.Name() == "only" {
			t.Fatal("the secret folder is listed")
		}
	}
	_ = vfstest.Write(v, f, "ok")
	_ = v.Chmod(f, 0o640)
	_ = v.Chmod(d, 0o750)
	_ = v.Chtimes(f, time.Unix(1, 0), time.Unix(1, 0))
	_ = v.Setxattr(f, "user.k", []byte("v"), 0)
	_ = vfstest.Write(v, d+"/new", "ok")
	_ = v.Mkdir(d+"/dir", 0o755)
	_ = v.SymlinkIfPossible("f", d+"/link")
	_ = v.Rename(d+"/new", d+"/renamed")
	for _, name := range []string{"/only", "/renamed", "/link", "/dir"} {
		_ = v.RemoveAll(d + name)
	}
	if v.Link(f, "/s/app/taken") == nil || v.Rename(d+"/only", "/s/app/taken") == nil {
		shows("/s/app/taken")
		_ = v.Remove("/s/app/taken")
	}
	return read
}

func TestSwappingInALinkReachesNothing(t *testing.T) {
	onBothPaths(t, func(t *testing.T, b vfstest.Backend) {
		for name, c := range map[string]struct{ swapped, target, secret string }{
			"a folder, within the storage": {"d", "../private", "s/private"},
			"a folder, out of the storage": {"d", "../../t", "t"},
			"a file, within the storage":   {"d/f", "../../private/f", "s/private"},
			"a file, out of the storage":   {"d/f", "../../../t/f", "t"},
		} {
			t.Run(name, func(t *testing.T) {
				spec := vfstest.Spec(vfstest.Everything, "/s/app")
				spec.Storages["s"] = policy.Storage{HardLinks: true}
				s := vfstest.NewSite(t, b, spec, "s/app/d/f=ok", "s/app/"+c.swapped+".other => "+c.target,
					c.secret+"/f=secret", c.secret+"/only=secret")
				v, swapped := s.View("alice"), s.Dir+"/s/app/"+c.swapped
				before, outcomes := fingerprint(s, s.Dir+"/"+c.secret), map[bool]int{}
				stop := keepSwapping(t, swapped, swapped+".other")
				defer stop()
				for round := 0; !t.Failed() && (round < 150 || len(outcomes) < 2); round++ { // until both sides were met
					outcomes[useEveryWay(t, v)]++
					if round%16 == 0 && v.Copy("/s/app/d", "/s/app/copy") == nil {
						if content, _ := afero.ReadFile(v, "/s/app/copy/f"); string(content) == "secret" {
							t.Fatal("the secret was copied")
						}
						_ = os.RemoveAll(s.Dir + "/s/app/copy")
					}
				}
				if after := fingerprint(s, s.Dir+"/"+c.secret); after != before {
					t.Errorf("the secret folder changed from\n%s to\n%s", before, after)
				}
			})
		}
	})
}
