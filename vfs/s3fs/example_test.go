package s3fs_test

import (
	"fmt"
	"log"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/s3fs"
)

func ExampleNew() {
	media, err := s3fs.New(s3fs.Options{
		Endpoint: "http://127.0.0.1:9000", Bucket: "assets", Prefix: "sites/media",
		AccessKey: "key", SecretKey: "secret", // or leave them to the AWS variables
	})
	if err != nil {
		log.Fatal(err)
	}
	sys, err := vfs.New(policy.Spec{
		Storages: map[string]policy.Storage{"media": {}},
		Users:    map[string]policy.User{"alice": {Mounts: []string{"/media"}}},
	}, map[string]afero.Fs{"media": media})
	if err != nil {
		log.Fatal(err)
	}
	alice, err := sys.As("alice")
	if err != nil {
		log.Fatal(err)
	}
	storages, err := afero.ReadDir(alice, "/") // the server is not needed yet
	fmt.Println(storages[0].Name(), err, sys.Close())
	// Output: media <nil> <nil>
}
