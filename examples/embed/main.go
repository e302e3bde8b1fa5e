// Embed confines a user with a TOML file, and works through their view.
//
//	go run -C examples/embed .
package main

import (
	"errors"
	"fmt"
	"io/fs"
	"log"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/config"
	"github.com/fencefs/fencefs/policy"
)

func main() {
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() (err error) {
	cfg, err := config.Load("fencefs.toml")
	if err != nil {
		return err
	}
	sys, err := cfg.Open()
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, sys.Close()) }()
	alice, err := sys.As("alice")
	if err != nil {
		return err
	}

	// The view is an afero.Fs.
	const note = "/media/team/note.txt"
	if err := afero.WriteFile(alice, note, []byte("Back at two.\n"), 0o644); err != nil {
		return err
	}

	// It is also an io/fs.FS. The payroll folder lies outside her mount, so it is not there.
	err = fs.WalkDir(alice.IOFS(), "media", func(path string, _ fs.DirEntry, err error) error {
		fmt.Println(path)
		return err
	})
	if err != nil {
		return err
	}

	// A refusal is an ordinary permission error, and Check tells why.
	const lease = "/media/team/contracts/lease.txt"
	fmt.Println(alice.Remove(lease))
	decision, err := alice.Check(policy.DeleteFile, lease, "")
	if err != nil {
		return err
	}
	for _, reason := range decision.Reasons {
		if !reason.Allowed {
			fmt.Printf("%s is refused by a %s at %s\n", reason.Right, reason.By, reason.Source)
		}
	}
	return alice.Remove(note)
}
