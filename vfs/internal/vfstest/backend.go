package vfstest

import (
	"os"
	"testing"

	"github.com/spf13/afero"
)

// Backend is a kind of storage, with its differences from the others as fields.
type Backend struct {
	Name string
	// Open returns a storage. If OnDisk, it is the empty folder dir.
	Open func(dir string) (afero.Fs, error)
	// OnDisk storages can hold symbolic links, and those with MakesLinks can make them.
	OnDisk, MakesLinks bool
	// Recorded gives the site a catalog, which follows every storage.
	Recorded bool
	// Remote storages get fewer random steps, unless the run is [Thorough].
	Remote bool
}

// The storages that come with afero.
var (
	Memory   = Backend{Name: "MemMapFs", Open: func(string) (afero.Fs, error) { return afero.NewMemMapFs(), nil }}
	BasePath = Backend{Name: "BasePathFs", OnDisk: true, Open: func(dir string) (afero.Fs, error) { return onDisk(dir), nil }}
)

func onDisk(dir string) afero.Fs { return afero.NewBasePathFs(afero.NewOsFs(), dir) }

// Lacking skips a test for want of a real part, or fails it if all are required.
func Lacking(t testing.TB, part string) {
	t.Helper()
	if os.Getenv("FENCEFS_REQUIRE_ALL") == "1" {
		t.Fatalf("needs %s", part)
	}
	t.Skipf("needs %s", part)
}

// Thorough reports whether FENCEFS_SEEDS asks for a longer run than CI has time for.
func Thorough() bool { return os.Getenv("FENCEFS_SEEDS") != "" }
