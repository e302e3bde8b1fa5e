//go:build linux

package fusefs_test

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/fusefs"
	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/localfs"
)

func lacking(t *testing.T, what error) {
	t.Helper()
	if what != nil && os.Getenv("FENCEFS_REQUIRE_ALL") == "1" {
		t.Fatal(what)
	}
	if what != nil {
		t.Skip(what)
	}
}

func needTools(t *testing.T, tools ...string) {
	t.Helper()
	for _, tool := range tools {
		_, err := exec.LookPath(tool)
		lacking(t, err)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Errorf("got %v, want %v", err, want)
	}
}

// site is the storage "s" in a folder, mounted for the user "u".
type site struct {
	*testing.T
	disk, mount string
	sys         *vfs.System
	server      *fusefs.Server

	mu     sync.Mutex
	events []vfs.Event
}

const (
	looking    = policy.ReadFile | policy.ReadFolder
	adding     = policy.AddFile | policy.WriteFolder
	saving     = looking | adding | policy.WriteFile
	everything = policy.Administer - 1
)

func granting(rights policy.Rights, rules ...policy.Rule) policy.Spec {
	for i := range rules {
		rules[i].Who = []string{"everyone"}
	}
	return policy.Spec{
		Storages: map[string]policy.Storage{"s": {}},
		Users: map[string]policy.User{"u": {
			Mounts:      []string{"/s"},
			Permissions: policy.Permissions{Default: policy.Table{Level: "none", Allow: rights}},
		}},
		Rules: rules,
	}
}

// files maps a path to its content. A path that ends in a slash is a folder.
type files map[string]string

func (f files) writeTo(t *testing.T, dir string) string {
	t.Helper()
	for name, content := range f {
		must(t, os.MkdirAll(filepath.Join(dir, filepath.Dir(name)), 0o755))
		if !strings.HasSuffix(name, "/") {
			must(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o644))
		}
	}
	return dir
}

func mountSite(t *testing.T, spec policy.Spec, content files, opts fusefs.Options) *site {
	t.Helper()
	disk := content.writeTo(t, t.TempDir())
	storage, err := localfs.New(disk)
	must(t, err)
	s := mountStorages(t, spec, map[string]afero.Fs{"s": storage}, "/s", opts)
	s.disk = disk
	return s
}

func mountStorages(t *testing.T, spec policy.Spec, storages map[string]afero.Fs, root string, opts fusefs.Options) *site {
	t.Helper()
	lacking(t, fusefs.Available())
	s := &site{T: t, mount: t.TempDir()}
	var err error
	s.sys, err = vfs.New(spec, storages)
	must(t, err)
	t.Cleanup(func() { must(t, s.sys.Close()) })
	s.sys.SetAudit(func(e vfs.Event) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.events = append(s.events, e)
	}, false)
	view, err := s.sys.As("u")
	must(t, err)
	view, err = view.Sub(root)
	must(t, err)
	s.server, err = fusefs.Mount(s.mount, view, opts)
	must(t, err)
	t.Cleanup(func() { must(t, s.server.Unmount()) })
	return s
}

type mounter func(spec policy.Spec, content files) *site

// bothWays runs a test with kernel passthrough and without.
func bothWays(t *testing.T, test func(t *testing.T, mount mounter)) {
	for name, off := range map[string]bool{"passthrough": false, "no passthrough": true} {
		t.Run(name, func(t *testing.T) {
			test(t, func(spec policy.Spec, content files) *site {
				t.Helper()
				s := mountSite(t, spec, content, fusefs.Options{NoPassthrough: off})
				if off && s.server.Passthrough() {
					t.Fatal("passthrough is on")
				}
				if !off && !s.server.Passthrough() {
					lacking(t, errors.New("passthrough needs root and Linux 6.9"))
				}
				return s
			})
		})
	}
}

func (s *site) at(name string) string { return filepath.Join(s.mount, name) }

// try runs a shell script in the mount. The shell changes folder itself, as this
// process cannot serve the mount while it starts a child.
func (s *site) try(script string, args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(s.Context(), 2*time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, "sh", append([]string{"-ec", `cd "$0"; ` + script, s.mount}, args...)...)
	cmd.Env = append(os.Environ(), "LC_ALL=C", "GIT_CONFIG_GLOBAL=/dev/null", "GIT_CONFIG_NOSYSTEM=1",
		"GIT_AUTHOR_NAME=u", "GIT_AUTHOR_EMAIL=u@example.com", "GIT_COMMITTER_NAME=u", "GIT_COMMITTER_EMAIL=u@example.com")
	out, err := cmd.CombinedOutput()
	return string(bytes.TrimSpace(out)), err
}

func (s *site) run(script string, args ...string) string {
	s.Helper()
	out, err := s.try(script, args...)
	if err != nil {
		s.Fatalf("%s: %v\n%s\nrefused: %s", script, err, out, s.refusals())
	}
	return out
}

func (s *site) wantOutput(script, want string, args ...string) {
	s.Helper()
	if got := s.run(script, args...); got != want {
		s.Errorf("%s printed %q, want %q", script, got, want)
	}
}

// wantRefused runs a script that must fail and leave the storage as it was.
func (s *site) wantRefused(script string, args ...string) {
	s.Helper()
	before := s.stored()
	if out, err := s.try(script, args...); err == nil {
		s.Errorf("%s succeeded\n%s", script, out)
	}
	s.wantStored(before)
}

func (s *site) refusals() (text string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, e := range s.events {
		if !e.Allowed {
			text += "\n" + e.Op + " " + e.Path + ": " + e.Reason
		}
	}
	return text
}

func (s *site) stored() files {
	s.Helper()
	found, disk := files{}, os.DirFS(s.disk)
	must(s.T, fs.WalkDir(disk, ".", func(name string, e fs.DirEntry, err error) error {
		switch {
		case err != nil || name == ".":
		case e.IsDir():
			found[name+"/"] = ""
		case e.Type() == fs.ModeSymlink:
			found[name], err = fs.ReadLink(disk, name)
		default:
			var content []byte
			content, err = fs.ReadFile(disk, name)
			found[name] = string(content)
		}
		return err
	}))
	return found
}

func (s *site) wantStored(want files) {
	s.Helper()
	if got := s.stored(); !maps.Equal(got, want) {
		s.Errorf("the storage holds %.200q, want %.200q\nrefused: %s", got, want, s.refusals())
	}
}
