//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/moby/sys/mountinfo"

	"github.com/fencefs/fencefs/vfs/internal/loopback"
)

const region = "us-east-1"

// lab is a temporary folder and a fresh bucket.
type lab struct {
	rounds, mebibytes, objects int

	dir    string
	server *loopback.S3Server
	env    []string // all that a subject inherits, so that no setting of this account counts
}

func (l *lab) open(ctx context.Context, servers *keeper) (err error) {
	l.server = loopback.S3(servers)
	if l.dir, err = os.MkdirTemp(l.dir, "fencefs-bench-"); err != nil {
		return err
	}
	if l.dir, err = filepath.Abs(l.dir); err != nil {
		return err
	}
	l.env = []string{
		"PATH=" + os.Getenv("PATH"), "HOME=" + l.dir, "LC_ALL=C",
		"AWS_ACCESS_KEY_ID=" + l.server.AccessKey, "AWS_SECRET_ACCESS_KEY=" + l.server.SecretKey,
	}
	if said, err := exec.CommandContext(ctx, "go", "build", "-o", l.dir, "github.com/fencefs/fencefs/cmd/fencefs").CombinedOutput(); err != nil {
		return errors.Join(fmt.Errorf("cannot build fencefs; run this in its repository: %w\n%s", err, said), l.close())
	}
	return nil
}

func (l *lab) close() error {
	if mounts, err := mountinfo.GetMounts(mountinfo.PrefixFilter(l.dir)); err != nil || len(mounts) > 0 {
		return errors.Join(err, fmt.Errorf("something in %s may still be mounted; unmount it, and delete the folder", l.dir))
	}
	return os.RemoveAll(l.dir)
}

// await polls until done, less often the longer it takes.
func await(ctx context.Context, what string, done func() bool) error {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Minute)
	defer cancel()
	for start := time.Now(); !done(); time.Sleep(min(time.Millisecond+time.Since(start)/100, 20*time.Millisecond)) {
		if ctx.Err() != nil {
			return fmt.Errorf("waiting for %s: %w", what, ctx.Err())
		}
	}
	return nil
}
