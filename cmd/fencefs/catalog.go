package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/fencefs/fencefs/policy"
)

type copyReport struct {
	Rows int `json:"rows"`
}

func (a *app) catalogCommand() *cobra.Command {
	return family(&cobra.Command{
		Use:     "catalog",
		Short:   "Work on the catalog as a whole",
		Example: "  fencefs catalog copy",
	}, a.catalogCopyCommand())
}

func (a *app) catalogCopyCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "copy [FILE]",
		Short: "Copy a SQLite catalog to the PostgreSQL one of the configuration",
		Long: `Copy the SQLite catalog FILE, by default fencefs.db beside the configuration, to the
database at [catalog] url, which must have no records. FILE keeps its own.
First stop every fencefs that uses FILE: what they record later is not copied.`,
		Example: `  fencefs catalog copy
  fencefs catalog copy /var/lib/fencefs/media.db --json`,
		Args: arguments(0, 1),
		RunE: func(_ *cobra.Command, args []string) error {
			if a.userFlag != "" {
				return misuse("catalog copy works on the whole catalog, and not as a user; leave out --as")
			}
			cfg, err := a.loadConfig(a.configFile())
			if err != nil {
				return err
			}
			rows, err := cfg.CopyCatalog(argumentOr(args, 0, ""))
			if _, wrong := errors.AsType[policy.Problems](err); wrong {
				return badConfig(a.configFile(), err)
			} else if err != nil {
				return failed("cannot copy the catalog: %v", err)
			}
			if asJSON {
				return printJSON(a.stdout, copyReport{rows})
			}
			a.stdout.line("copied the catalog (rows: %d); the SQLite files are no longer used, and can be moved away", rows)
			return nil
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "report as JSON")
	return cmd
}
