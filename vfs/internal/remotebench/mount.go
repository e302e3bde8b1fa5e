//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/moby/sys/mountinfo"
)

// subject is a way to mount the bucket. It runs in a folder of its own, which holds
// its configuration in the file config, and mounts on the folder mount.
type subject struct {
	name, config string
	command      []string
}

// The rule is one that every request must pass.
const fencefsConfig = `[storages.s]
driver = "s3"
endpoint = "http://%s"
bucket = %q
region = %q
spool = "spool"
%s
[users.alice]
mounts = ["/s"]
permissions.default = { level = "manage" }
[[rules]]
who = ["everyone"]
path = "/s"
match = [".env"]
deny = ["manage"]
`

const rcloneConfig = `[s]
type = s3
provider = Ceph
env_auth = false
endpoint = http://%s
region = %s
access_key_id = %s
secret_access_key = %s
`

// fencefs takes more TOML, which follows the storage's keys.
func (l *lab) fencefs(more string, flags ...string) subject {
	return subject{
		name:    "fencefs",
		config:  fmt.Sprintf(fencefsConfig, l.server.Address, l.server.Bucket, region, more),
		command: append([]string{filepath.Join(l.dir, "fencefs"), "mount", "-c", "config", "--quiet", "mount"}, flags...),
	}
}

func (l *lab) rclone(flags ...string) subject {
	return subject{
		name:    strings.Join(append([]string{"rclone"}, flags...), " "),
		config:  fmt.Sprintf(rcloneConfig, l.server.Address, region, l.server.AccessKey, l.server.SecretKey),
		command: append([]string{"rclone", "mount", "--config", "config", "--cache-dir", "cache", "s:" + l.server.Bucket, "mount"}, flags...),
	}
}

// mount is a subject at work.
type mount struct {
	home, dir string
	process   *exec.Cmd
	ended     chan struct{}
}

func (l *lab) mount(ctx context.Context, s subject) (*mount, error) {
	home, err := os.MkdirTemp(l.dir, "")
	if err != nil {
		return nil, err
	}
	m := &mount{home: home, dir: filepath.Join(home, "mount"), process: exec.Command(s.command[0], s.command[1:]...), ended: make(chan struct{})}
	if err := errors.Join(os.Mkdir(m.dir, 0o755), os.WriteFile(filepath.Join(home, "config"), []byte(s.config), 0o600)); err != nil {
		return nil, err
	}
	m.process.Dir, m.process.Env, m.process.Stderr = home, l.env, os.Stderr
	if err := m.process.Start(); err != nil {
		return nil, err
	}
	starting, cancel := context.WithCancel(ctx)
	go func() {
		_ = m.process.Wait() // it has said why on standard error
		cancel()
		close(m.ended)
	}()
	if err := await(starting, s.name+" to mount", m.mounted); err != nil {
		return nil, errors.Join(err, m.end())
	}
	return m, nil
}

func (m *mount) mounted() bool {
	mounted, err := mountinfo.Mounted(m.dir)
	return mounted || err != nil
}

// peakMemory returns the most that the process has had resident, in bytes.
func (m *mount) peakMemory() (int64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", m.process.Process.Pid))
	if err != nil {
		return 0, err
	}
	var kibibytes int64
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	_, err = fmt.Sscan(rest, &kibibytes)
	return kibibytes << 10, err
}

// end relies on the process to unmount when it is interrupted.
func (m *mount) end() error {
	_ = m.process.Process.Signal(os.Interrupt) // it may have ended already
	if <-m.ended; m.mounted() {
		return fmt.Errorf("%s is still mounted", m.dir)
	}
	return os.RemoveAll(m.home)
}
