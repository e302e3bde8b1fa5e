package vfs_test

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

func ExampleFS_RestoreVersion() {
	dir, err := os.MkdirTemp("", "fencefs")
	if err != nil {
		log.Fatal(err)
	}
	store, err := catalog.Open(filepath.Join(dir, "catalog.db"))
	if err != nil {
		log.Fatal(err)
	}
	sys, err := vfs.New(policy.Spec{
		Storages:    map[string]policy.Storage{"media": {Versions: 10}},
		Permissions: policy.Permissions{Default: policy.Table{Level: "contribute"}},
		Users:       map[string]policy.User{"alice": {Mounts: []string{"/media"}}},
	}, map[string]afero.Fs{"media": afero.NewMemMapFs()}, vfs.WithCatalog(store))
	if err != nil {
		log.Fatal(err)
	}
	alice, err := sys.As("alice")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _, _ = sys.Close(), os.RemoveAll(dir) }()

	_ = afero.WriteFile(alice, "/media/plan.txt", []byte("ship it"), 0o644)
	_ = alice.Truncate("/media/plan.txt", 0)
	versions, _ := alice.Versions("/media/plan.txt")
	for _, version := range versions {
		fmt.Println(version.Number, version.Size, version.By, version.Cause)
	}
	fmt.Println(alice.DeleteVersion("/media/plan.txt", 1))
	_ = alice.RestoreVersion("/media/plan.txt", 1)
	plan, _ := afero.ReadFile(alice, "/media/plan.txt")
	fmt.Println(string(plan))
	// Output:
	// 1 7 alice write
	// remove /media/plan.txt: permission denied
	// ship it
}
