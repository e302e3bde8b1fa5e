package main

import (
	"slices"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/fstab"
)

// mountFromFstab is the program under the name mount.fencefs.
func (a *app) mountFromFstab(args []string) error {
	entry, err := fstab.Parse(args)
	if err != nil {
		return misuse("%v", err).with("usage: mount.fencefs CONFIG DIR [-sfnv] [-o as=USER,owner=ACCOUNT,...]")
	}
	command := []string{"validate"}
	if !entry.Fake {
		// mount -a knows by its source that a line is mounted already.
		command = slices.Concat([]string{"mount", "--daemon", "--quiet", "--source=" + entry.Config}, entry.Flags, []string{"--", entry.Dir})
	}
	a.argv = slices.Concat([]string{"fencefs", "--config=" + entry.Config}, command)
	return a.execute(a.argv[1:])
}
