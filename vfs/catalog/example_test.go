package catalog_test

import (
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/catalog"
)

func ExampleOpenPostgres() {
	// The password comes from PGPASSWORD or PGPASSFILE.
	records, err := catalog.OpenPostgres("postgres://fencefs@db.example.com/fencefs?sslmode=verify-full", 0)
	if err != nil {
		log.Fatal(err)
	}
	sys, err := vfs.New(policy.Spec{Storages: map[string]policy.Storage{"files": {Sharing: true}}},
		map[string]afero.Fs{"files": afero.NewMemMapFs()}, vfs.WithCatalog(records))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(sys.CatalogError(), sys.Close())
}

func ExampleCheckPostgres() {
	fmt.Println(catalog.CheckPostgres("postgres://fencefs:secret@db.example.com/fencefs"))
	// Output: the catalog's URL holds a password; take it out, and set PGPASSWORD or PGPASSFILE
}

func ExampleCopy() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	dir, err := os.MkdirTemp("", "example")
	check(err)
	defer func() { check(os.RemoveAll(dir)) }()

	from, err := catalog.Open(filepath.Join(dir, "old.db"))
	check(err)
	to, err := catalog.Open(filepath.Join(dir, "new.db")) // or catalog.OpenPostgres
	check(err)
	defer func() { check(errors.Join(from.Close(), to.Close())) }()

	fmt.Println(catalog.Copy(from, to))
	fmt.Println(catalog.Copy(from, to))
	// Output:
	// 0 <nil>
	// 0 the target catalog is not empty; copy into a new database
}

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
