//go:build linux || darwin

package fusefs_test

import (
	"log"
	"os"
	"os/signal"

	"github.com/fencefs/fencefs/config"
	"github.com/fencefs/fencefs/fusefs"
)

func ExampleMount() {
	cfg, err := config.Load("fencefs.toml")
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
	server, err := fusefs.Mount("/mnt/alice", alice, fusefs.Options{})
	if err != nil {
		log.Fatal(err)
	}
	interrupted := make(chan os.Signal, 1)
	signal.Notify(interrupted, os.Interrupt)
	<-interrupted
	if err := server.Unmount(); err != nil {
		log.Print(err)
	}
	if err := sys.Close(); err != nil {
		log.Print(err)
	}
}
