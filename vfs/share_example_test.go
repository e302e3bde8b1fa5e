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

func ExampleFS_AddShare() {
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
		Storages:    map[string]policy.Storage{"media": {Sharing: true, Owners: "manage"}},
		Permissions: policy.Permissions{Default: policy.Table{Level: "contribute"}},
		Users:       map[string]policy.User{"alice": {Mounts: []string{"/media"}}, "bob": {}},
	}, map[string]afero.Fs{"media": afero.NewMemMapFs()}, vfs.WithCatalog(records))
	check(err)
	defer func() { check(sys.Close()) }()
	alice, err := sys.As("alice")
	check(err)
	bob, err := sys.As("bob")
	check(err)

	// alice owns what she creates, so she may share it. bob needs no mount.
	check(afero.WriteFile(alice, "/media/draft.txt", []byte("hello"), 0o644))
	share, err := alice.AddShare(vfs.Share{Path: "/media/draft.txt", Who: "user:bob", Level: "view"})
	check(err)
	check(alice.Rename("/media/draft.txt", "/media/final.txt"))
	text, err := afero.ReadFile(bob, "/media/final.txt")
	fmt.Println(string(text), err)

	check(alice.RemoveShare(share.ID))
	_, err = bob.Stat("/media/final.txt")
	fmt.Println(os.IsNotExist(err))
	// Output:
	// hello <nil>
	// true
}
