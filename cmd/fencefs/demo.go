package main

import (
	"errors"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"

	"github.com/spf13/afero"
	"github.com/spf13/cobra"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/config"
)

const demoConfig = `[storages.media]
path = "media"

[users.alice]
mounts = ["/media/team"]
read_only_mounts = ["/media/brand"]
permissions.default = { level = "contribute", deleteFile = true }

[[rules]]
description = "contracts are kept"
who = ["everyone"]
path = "/media/team/contracts"
deny = ["deleteFile", "writeFile"]
`

var demoFiles = map[string]string{
	"fencefs.toml":                   demoConfig,
	"media/team/notes.txt":           "Launch on Monday.",
	"media/team/contracts/lease.txt": "Signed.",
	"media/brand/logo.svg":           "<svg/>",
	"media/payroll/salaries.csv":     "name,amount",
}

func (a *app) demoCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "demo",
		Short: "Take a tour on sample data",
		Long: `Make sample data in a temporary folder, mount it, try operations that are allowed and
refused, and clean up. Where FUSE is missing, the same operations go through the library.`,
		Example: "  fencefs demo",
		Args:    arguments(0, 0),
		RunE: func(*cobra.Command, []string) error {
			if err := a.demo(); err != nil {
				return err
			}
			a.stdout.line("")
			a.stdout.line("The sample data is gone again. To fence a folder of your own:")
			a.stdout.line("  fencefs init ~/Documents          # writes fencefs.toml; edit it at any time")
			a.stdout.line("  fencefs mount --daemon ~/fenced")
			a.stdout.line(`  fencefs why                       # after a "Permission denied"`)
			a.stdout.line("  fencefs unmount ~/fenced")
			return nil
		},
	}
}

func (a *app) demo() (err error) {
	// The tour is over in a moment, and a signal must not leave a dead mount behind.
	held := make(chan os.Signal, 1)
	signal.Notify(held, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	defer signal.Stop(held)

	dir, err := os.MkdirTemp("", "fencefs-demo-")
	if err != nil {
		return failed("cannot make a temporary folder: %v", err).with("point TMPDIR at a folder that you can write")
	}
	defer closeInto(&err, func() error { return os.RemoveAll(dir) })
	point := filepath.Join(dir, "mnt")
	if err := errors.Join(writeDemoFiles(dir), os.Mkdir(point, 0o700)); err != nil {
		return err
	}
	cfg, err := config.Load(filepath.Join(dir, "fencefs.toml"))
	if err != nil {
		return err
	}
	sys, err := cfg.Open()
	if err != nil {
		return err
	}
	defer closeInto(&err, sys.Close)
	view, err := sys.As("alice")
	if err != nil {
		return err
	}

	t := &tour{out: a.stdout, fs: view}
	sys.SetAudit(t.note, false)
	a.stdout.line("The sample storage has the folders team, brand and payroll, and this fencefs.toml:")
	a.stdout.line("")
	t.quote(demoConfig)
	if unmount, noMount := mountHere(point, view); noMount != nil {
		a.stdout.line("FUSE is not available here: %v", noMount)
		a.stdout.line("So alice's operations go through the Go library, which judges them alike.")
	} else {
		defer closeInto(&err, unmount)
		t.fs = afero.NewBasePathFs(afero.NewOsFs(), point)
		a.stdout.line("alice's view is mounted on %s. These are ordinary system calls there.", plain.Name(point))
	}
	a.stdout.line("")
	return t.run()
}

func writeDemoFiles(dir string) error {
	for name, content := range demoFiles {
		name = filepath.Join(dir, filepath.FromSlash(name))
		if err := os.MkdirAll(filepath.Dir(name), 0o755); err != nil {
			return err
		}
		if err := os.WriteFile(name, []byte(content), 0o644); err != nil {
			return err
		}
	}
	return nil
}
