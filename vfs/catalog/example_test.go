package catalog_test

import (
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/catalog"
)

func ExampleOpen() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	dir, err := os.MkdirTemp("", "example")
	check(err)
	defer func() { check(os.RemoveAll(dir)) }()

	records, err := catalog.Open(filepath.Join(dir, "fencefs.db"))
	check(err)
	sys, err := vfs.New(policy.Spec{
		Storages:    map[string]policy.Storage{"files": {Owners: "manage"}},
		Permissions: policy.Permissions{Default: policy.Table{Level: "contribute"}},
		Users:       map[string]policy.User{"alice": {Mounts: []string{"/files"}}},
	}, map[string]afero.Fs{"files": afero.NewMemMapFs()}, vfs.WithCatalog(records))
	check(err)
	defer func() { check(sys.Close()) }()

	alice, err := sys.As("alice")
	check(err)
	check(alice.Mkdir("/files/drafts", 0o755))
	fmt.Println(alice.Owner("/files/drafts"))
	// Output: alice <nil>
}
