//go:build linux || darwin

package main

import (
	"slices"

	"github.com/moby/sys/mountinfo"

	"github.com/fencefs/fencefs/fusefs"
	"github.com/fencefs/fencefs/vfs"
)

func unmount(dir string) error { return fusefs.Unmount(dir) }

// latestRefusals asks the mount that holds path. For "" that is the one that
// holds the working folder, or else every mount that answers this account.
func latestRefusals(path string) ([]vfs.Event, error) {
	if path != "" {
		return fusefs.Why(path)
	}
	if events, err := fusefs.Why("."); err == nil {
		return events, nil
	}
	mounts, err := mountinfo.GetMounts(mountinfo.FSTypeFilter("fuse.fencefs"))
	if err != nil {
		return nil, err
	}
	var all []vfs.Event
	answered := false
	for _, mount := range mounts {
		if events, err := fusefs.Why(mount.Mountpoint); err == nil {
			all, answered = append(all, events...), true
		}
	}
	if !answered {
		return nil, failed("no fencefs mount answers this account").with("without a mount, ask: fencefs check OPERATION PATH")
	}
	slices.SortStableFunc(all, func(a, b vfs.Event) int { return a.Time.Compare(b.Time) })
	return all, nil
}

// mountHere serves view on dir from this process, until unmount is called.
func mountHere(dir string, view *vfs.FS) (unmount func() error, err error) {
	if err := fusefs.Available(); err != nil {
		return nil, err
	}
	server, err := fusefs.Mount(dir, view, fusefs.Options{})
	if err != nil {
		return nil, err
	}
	return server.Unmount, nil
}
