//go:build linux || darwin

package localfs

import (
	"runtime"
	"testing"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/vfs/internal/driver"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

// onBothPaths runs a test with openat2, where the system has it, and without.
func onBothPaths(t *testing.T, test func(*testing.T, vfstest.Backend)) {
	t.Run("stepwise", func(t *testing.T) {
		test(t, vfstest.Backend{OnDisk: true, MakesLinks: true, Open: func(dir string) (afero.Fs, error) {
			storage, err := New(dir)
			if err == nil {
				diskOf(storage).stepwise = true
			}
			return storage, err
		}})
	})
	if runtime.GOOS != "linux" {
		return
	}
	t.Run("openat2", func(t *testing.T) {
		if openDisk(t, t.TempDir()).stepwise {
			vfstest.Lacking(t, "the openat2 system call")
		}
		test(t, vfstest.Backend{OnDisk: true, MakesLinks: true, Open: New})
	})
}

func diskOf(storage afero.Fs) *disk { return driver.For(storage).(*disk) }

func openDisk(t *testing.T, dir string) *disk {
	d, err := open(dir)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = d.Close() })
	return d.(*disk)
}

func TestConformance(t *testing.T) { onBothPaths(t, vfstest.Conformance) }
