//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"
)

func measureScale(ctx context.Context, lab *lab, rounds int) error {
	if err := lab.mountFence("fencefs", ""); err != nil {
		return err
	}
	s := lab.mounted[0]
	for _, count := range []int{10_000, 100_000} {
		if err := measureListing(ctx, s, count, rounds); err != nil {
			return err
		}
	}
	return measureMemory(ctx, s)
}

// populate makes hard links, so that a million files do not take a million inodes.
func populate(dir string, count int) error {
	err := os.MkdirAll(dir, 0o755)
	for i := 0; i < count && err == nil; i++ {
		if name := fmt.Sprint(dir, "/", i); i%1000 == 0 {
			err = os.WriteFile(name, nil, 0o644)
		} else {
			err = os.Link(fmt.Sprint(dir, "/", i-i%1000), name)
		}
	}
	return err
}

func measureListing(ctx context.Context, s subject, count, rounds int) error {
	var times []time.Duration
	for round := range rounds { // a new folder each time, of which the mount knows nothing
		name := fmt.Sprint("/list-", count, "-", round)
		if err := populate(s.disk+name, count); err != nil {
			return err
		}
		took, err := timed(ctx, func() error {
			entries, err := os.ReadDir(s.dir + name)
			if err == nil && len(entries) != count {
				return fmt.Errorf("listed %d entries of %d", len(entries), count)
			}
			return err
		})
		if err != nil {
			return err
		}
		times = append(times, took)
	}
	fmt.Printf("listing %d entries: %d ms\n", count, median(times).Milliseconds())
	return nil
}

func measureMemory(ctx context.Context, s subject) error {
	const folders, each = 1000, 1000
	for i := range folders {
		if err := errors.Join(ctx.Err(), populate(fmt.Sprint(s.disk, "/million/", i), each)); err != nil {
			return err
		}
	}
	for _, stage := range []struct {
		name string
		run  func() error
	}{
		{"at rest", forgetAll},
		{"after walking a million files", func() error { return walk(s.dir+"/million", folders*each) }},
		{"after the kernel forgets them", forgetAll},
	} {
		if err := errors.Join(ctx.Err(), stage.run()); err != nil {
			return err
		}
		status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.server.Process.Pid))
		if err != nil {
			return err
		}
		var kilobytes int
		_, rest, _ := strings.Cut(string(status), "VmRSS:")
		if _, err := fmt.Sscan(rest, &kilobytes); err != nil {
			return err
		}
		fmt.Printf("memory %s: %d MB\n", stage.name, kilobytes/1000)
	}
	return nil
}

func forgetAll() error {
	err := os.WriteFile("/proc/sys/vm/drop_caches", []byte("2"), 0)
	time.Sleep(3 * time.Second) // for the mount to work through what it is told
	return err
}
