//go:build linux

// Remotebench times a fencefs mount of an S3 storage beside rclone mount, on the server
// that FENCEFS_TEST_S3 names, and how soon a share reaches another mount through
// PostgreSQL. radosgw.sh starts such a server.
//
//	go run ./vfs/internal/remotebench [-rounds N] [-size MIB] [-objects N] [-dir FOLDER] [read] [write] [list] [share]
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"syscall"
)

var parts = []string{"read", "write", "list", "share"}

func main() {
	l := &lab{}
	flag.IntVar(&l.rounds, "rounds", 5, "how often to run each workload; the median counts")
	flag.IntVar(&l.mebibytes, "size", 1024, "the size of the file that is read and written, in `MiB`")
	flag.IntVar(&l.objects, "objects", 10000, "how many objects are listed")
	flag.StringVar(&l.dir, "dir", "", "a `folder` on the disk for spools and caches (default: the temporary folder)")
	flag.Parse()
	chosen := flag.Args()
	if len(chosen) == 0 {
		chosen = parts
	}
	if min(l.rounds, l.mebibytes, l.objects) < 1 || slices.ContainsFunc(chosen, func(p string) bool { return !slices.Contains(parts, p) }) {
		fmt.Fprintln(os.Stderr, "remotebench: give flags above zero, and after them any of", parts)
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, l, chosen)
	if stop(); err != nil {
		fmt.Fprintln(os.Stderr, "remotebench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, l *lab, chosen []string) error {
	if os.Getenv("FENCEFS_TEST_S3") == "" {
		return errors.New("FENCEFS_TEST_S3 names no server; vfs/internal/remotebench/radosgw.sh starts one")
	}
	return withServers(ctx, func(servers *keeper) (err error) {
		if err := l.open(ctx, servers); err != nil {
			return err
		}
		defer func() { err = errors.Join(err, l.close()) }()
		for _, part := range chosen {
			switch part {
			case "read":
				err = l.compareReads(ctx)
			case "write":
				err = l.compareWrites(ctx)
			case "list":
				err = l.compareListings(ctx)
			case "share":
				err = l.timeShares(ctx, servers)
			}
			if err != nil {
				return fmt.Errorf("%s: %w", part, err)
			}
		}
		return nil
	})
}
