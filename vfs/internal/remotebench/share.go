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
	"time"

	"github.com/fencefs/fencefs/vfs/internal/loopback"
)

// timeShares changes a share on one host, and times from the start of that command until
// a mount on another host obeys. The hosts have only the bucket and the database in common.
func (l *lab) timeShares(ctx context.Context, servers *keeper) (err error) {
	db := loopback.Postgres(servers)
	l.env = append(l.env, "PGPASSWORD="+db.Password)
	if err := l.put(ctx, "shared", "content"); err != nil {
		return err
	}
	var hosts [2]*mount
	for i := range hosts {
		more := fmt.Sprintf("sharing = true\n[users.bob]\n[catalog]\nurl = %q", db.URL)
		if hosts[i], err = l.mount(ctx, l.fencefs(more, "--as", "bob")); err != nil {
			return err
		}
		defer func() { err = errors.Join(err, hosts[i].end()) }()
	}
	fmt.Printf("until another host's mount obeys: median (least to most) of %d\n", 2*l.rounds)
	for _, phase := range []struct {
		name   string
		before func()
	}{
		{"", func() {}},
		{", right after a restart of the database", func() { db.Stop(); db.Start() }},
		{", after those restarts", func() {}},
	} {
		var shares, revocations []time.Duration
		for round := range 2 * l.rounds {
			here, there := hosts[round%2], hosts[1-round%2]
			phase.before()
			said, took, err := l.spreads(ctx, here, there, nil, "add", "/s/shared", "user:bob", "view")
			if shares = append(shares, took); err != nil {
				return err
			}
			phase.before()
			id, _, _ := strings.Cut(said, " ")
			_, took, err = l.spreads(ctx, here, there, os.ErrNotExist, "remove", id)
			if revocations = append(revocations, took); err != nil {
				return err
			}
		}
		fmt.Printf("  %-52s %s\n  %-52s %s\n", "share"+phase.name, spread(shares), "revocation"+phase.name, spread(revocations))
	}
	return nil
}

// spreads runs a share command here, and waits until opening the file there gives want.
// An outage, in which it gives EIO, thus counts as neither a share nor a revocation.
func (l *lab) spreads(ctx context.Context, here, there *mount, want error, args ...string) (string, time.Duration, error) {
	obeys := func() bool {
		f, err := os.Open(filepath.Join(there.dir, "s", "shared"))
		if err == nil {
			err = f.Close()
		}
		return errors.Is(err, want)
	}
	// This also leaves the old answer in the kernel's cache.
	if obeys() {
		return "", 0, fmt.Errorf("the mount obeys share %s before it has run", args[0])
	}
	cmd := exec.CommandContext(ctx, filepath.Join(l.dir, "fencefs"), append([]string{"-c", "config", "--as", "alice", "share"}, args...)...)
	cmd.Dir, cmd.Env, cmd.Stderr = here.home, l.env, os.Stderr
	start := time.Now()
	said, err := cmd.Output()
	if err == nil {
		err = await(ctx, "the other mount", obeys)
	}
	return string(said), time.Since(start), err
}
