package main

import (
	"github.com/spf13/cobra"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/vfs"
)

func (a *app) reconcileCommand() *cobra.Command {
	var dryRun, asJSON bool
	cmd := &cobra.Command{
		Use:   "reconcile",
		Short: "Drop the records of entries that were removed behind fencefs's back",
		Long: `Drop the owners, shares and places in collections of entries that are gone from their
storage, or have changed between file and folder. Run it after changing a storage
directly. It changes no file, and works on the whole catalog, so it takes no --as.`,
		Example: `  fencefs reconcile --dry-run
  fencefs reconcile --json`,
		Args: arguments(0, 0),
		RunE: func(*cobra.Command, []string) error {
			if a.userFlag != "" {
				return misuse("reconcile works on the whole catalog, and not as a user; leave out --as")
			}
			stale, err := a.reconcile(dryRun)
			if err != nil {
				return err
			}
			if asJSON {
				return printJSON(a.stdout, listed(stale))
			}
			printStale(a.stdout, stale, dryRun)
			return nil
		},
	}
	cmd.Flags().BoolVarP(&dryRun, "dry-run", "n", false, "report, and drop nothing")
	cmd.Flags().BoolVar(&asJSON, "json", false, "report as JSON")
	return cmd
}

func (a *app) reconcile(dryRun bool) (stale []vfs.Stale, err error) {
	cfg, err := a.loadConfig(a.configFile())
	if err != nil {
		return nil, err
	}
	sys, err := a.open(cfg)
	if err != nil {
		return nil, err
	}
	defer closeInto(&err, sys.Close)
	if stale, err = sys.Reconcile(dryRun); err != nil {
		return nil, failed("cannot reconcile: %v", err).with(a.ioTrouble(sys, err)...)
	}
	return stale, nil
}

func printStale(t *terminal, stale []vfs.Stale, dryRun bool) {
	verb := "dropped"
	if dryRun {
		verb = "would drop"
	}
	for _, s := range stale {
		t.line("%s %s (shares: %d, places in collections: %d)", verb, plain.Name(s.Path), s.Shares, s.Assets)
	}
	if len(stale) == 0 {
		t.line("the catalog agrees with the storages")
	}
}
