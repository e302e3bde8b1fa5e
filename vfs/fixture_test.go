package vfs_test

import (
	"runtime"
	"strings"
	"testing"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
	"github.com/fencefs/fencefs/vfs/localfs"
)

var localDisk = vfstest.Backend{Name: "localfs", OnDisk: true, MakesLinks: true, Open: localfs.New}

func onDiskAndInMemory(t *testing.T, test func(*testing.T, vfstest.Backend)) {
	for _, b := range []vfstest.Backend{localDisk, vfstest.Memory} {
		t.Run(b.Name, func(t *testing.T) { test(t, b) })
	}
}

func onLinux(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("this is a feature of Linux")
	}
}

// fullRights gives every right in both storages, but for what rules withhold.
func fullRights(rules ...policy.Rule) policy.Spec {
	return vfstest.With(vfstest.Spec(vfstest.Everything, "/s", "/t"), rules...)
}

func hiding(path string) policy.Rule { return vfstest.Deny(path, "manage", "administer") }

// explaining returns a view, and a check that its latest refusal mentions words.
func explaining(t *testing.T, v *vfs.FS) (*vfs.FS, func(words ...string)) {
	var reason string
	return v.WithRefusalHook(func(e vfs.Event) { reason = e.Reason }), func(words ...string) {
		t.Helper()
		for _, word := range words {
			if !strings.Contains(reason, word) {
				t.Errorf("the reason %q does not mention %q", reason, word)
			}
		}
		reason = ""
	}
}
