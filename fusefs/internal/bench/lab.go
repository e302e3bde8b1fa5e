//go:build linux

package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/moby/sys/mountinfo"
)

// lab is a temporary folder, and the mounts made in it.
type lab struct {
	dir     string
	mounted []subject
}

// subject is a folder to measure.
type subject struct {
	name, dir, disk string
	server          *exec.Cmd
}

const configuration = `[storages.s]
path = "disk"
%s
[users.u]
mounts = ["/s"]
permissions.default = { level = "manage" }
[[rules]]
who = ["everyone"]
path = "/s"
match = [".env"]
deny = ["manage"]
`

const recording = `sharing = true
owners = "manage"`

func newLab(dir string) (*lab, error) {
	dir, err := os.MkdirTemp(dir, "fencefs-bench-")
	if err == nil {
		dir, err = filepath.Abs(dir)
	}
	if err != nil {
		return nil, err
	}
	l := &lab{dir: dir}
	if said, err := exec.Command("go", "build", "-o", l.dir, "github.com/fencefs/fencefs/cmd/fencefs").CombinedOutput(); err != nil {
		return nil, errors.Join(fmt.Errorf("cannot build fencefs; run this in its repository: %w\n%s", err, said), l.close())
	}
	return l, nil
}

func (l *lab) mountAll() ([]subject, error) {
	native := subject{name: "native", dir: filepath.Join(l.dir, "native")}
	err := errors.Join(os.Mkdir(native.dir, 0o755), l.mountFence("fencefs", ""), l.mountFence("catalog", recording),
		l.mountFence("no passthrough", "", "--no-passthrough"))
	for _, peer := range []string{"bindfs", "mergerfs"} {
		if _, missing := exec.LookPath(peer); missing == nil && err == nil {
			err = l.mount(peer, func(s subject) *exec.Cmd { return exec.Command(peer, "-f", s.disk, s.dir) })
		}
	}
	return append([]subject{native}, l.mounted...), err
}

func (l *lab) mountFence(name, storageKeys string, flags ...string) error {
	config := filepath.Join(l.dir, fmt.Sprint(len(l.mounted)), "fencefs.toml")
	if err := errors.Join(os.MkdirAll(filepath.Dir(config), 0o755), os.WriteFile(config, fmt.Appendf(nil, configuration, storageKeys), 0o644)); err != nil {
		return err
	}
	return l.mount(name, func(s subject) *exec.Cmd {
		return exec.Command(filepath.Join(l.dir, "fencefs"), append([]string{"mount", "-c", config, "--quiet", "--root", "/s", s.dir}, flags...)...)
	})
}

func (l *lab) mount(name string, server func(subject) *exec.Cmd) error {
	home := filepath.Join(l.dir, fmt.Sprint(len(l.mounted)))
	s := subject{name: name, dir: filepath.Join(home, "mount"), disk: filepath.Join(home, "disk")}
	if err := errors.Join(os.MkdirAll(s.dir, 0o755), os.MkdirAll(s.disk, 0o755)); err != nil {
		return err
	}
	s.server = server(s)
	s.server.Stderr = os.Stderr
	if err := s.server.Start(); err != nil {
		return err
	}
	l.mounted = append(l.mounted, s)
	for range 500 {
		if mounted, err := mountinfo.Mounted(s.dir); mounted || err != nil {
			return err
		}
		time.Sleep(10 * time.Millisecond)
	}
	return fmt.Errorf("%s did not mount", name)
}

// close relies on each server to unmount when it is interrupted.
func (l *lab) close() error {
	for _, s := range l.mounted {
		_ = s.server.Process.Signal(os.Interrupt)
		_ = s.server.Wait()
		if mounted, _ := mountinfo.Mounted(s.dir); mounted {
			return fmt.Errorf("%s is still mounted; unmount it, and delete %s", s.dir, l.dir)
		}
	}
	return os.RemoveAll(l.dir)
}
