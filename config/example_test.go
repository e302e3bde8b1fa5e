package config_test

import (
	"fmt"
	"log"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/config"
)

func Example() {
	cfg, err := config.Load("testdata/fencefs.toml")
	if err != nil {
		log.Fatal(err)
	}
	sys, err := cfg.Open()
	if err != nil {
		log.Fatal(err)
	}
	alice, err := sys.As("alice")
	if err != nil {
		log.Fatal(err)
	}
	plan, err := afero.ReadFile(alice, "/media/team/plan.txt")
	fmt.Printf("%q %v\n", plan, err)
	fmt.Println(alice.Remove("/media/team/plan.txt"))
	if err := sys.Close(); err != nil {
		log.Fatal(err)
	}
	// Output:
	// "Ship on Friday.\n" <nil>
	// remove /media/team/plan.txt: permission denied
}

func ExampleLoad() {
	_, err := config.Load("testdata/misspelt.toml")
	fmt.Println(err)
	// Output:
	// misspelt.toml:3: storages.media.readonly: unknown key "readonly"; the nearest is "read_only"
}
