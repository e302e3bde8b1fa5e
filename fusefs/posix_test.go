//go:build linux

package fusefs_test

import (
	"maps"
	"os"
	"slices"
	"testing"

	"github.com/hanwen/go-fuse/v2/posixtest"

	"github.com/fencefs/fencefs/policy"
)

// posixExceptions are the tests of go-fuse's suite that are not run, and why.
var posixExceptions = map[string]string{
	"FcntlFlockLocksFile": "it expects a process to conflict with its own POSIX lock, and fails on ext4 too",
	"SymlinkReadlink":     "it makes an absolute link, which nobody may",
	"OpenSymlinkRace":     "it makes an absolute link, which nobody may",
}

func withHardLinks(spec policy.Spec) policy.Spec {
	spec.Storages = map[string]policy.Storage{"s": {HardLinks: true}}
	return spec
}

func TestPOSIX(t *testing.T) {
	bothWays(t, func(t *testing.T, mount mounter) {
		s, passed := mount(withHardLinks(granting(everything)), nil), 0
		for _, name := range slices.Sorted(maps.Keys(posixtest.All)) {
			if posixExceptions[name] != "" {
				continue
			}
			must(t, os.Mkdir(s.at(name), 0o755))
			t.Run(name, func(t *testing.T) {
				posixtest.All[name](t, s.at(name))
				if !t.Failed() {
					passed++
				}
			})
		}
		if passed < 28 {
			t.Errorf("%d of %d passed, want at least 28", passed, len(posixtest.All))
		}
	})
}
