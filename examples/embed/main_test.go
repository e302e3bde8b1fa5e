package main

import (
	"log"
	"os"
	"testing"
)

// TestMain runs the program in a copy of its folder, since it writes there.
func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "embed")
	if err == nil {
		err = os.CopyFS(dir, os.DirFS("."))
	}
	if err == nil {
		err = os.Chdir(dir)
	}
	if err != nil {
		log.Fatal(err)
	}
	m.Run()
	if err := os.RemoveAll(dir); err != nil {
		log.Print(err)
	}
}

func Example() {
	main()
	// Output:
	// media
	// media/team
	// media/team/contracts
	// media/team/contracts/lease.txt
	// media/team/note.txt
	// media/team/plan.txt
	// remove /media/team/contracts/lease.txt: permission denied
	// deleteFile is refused by a rule at fencefs.toml:8
}
