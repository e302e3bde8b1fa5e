package main

import (
	"github.com/spf13/cobra"

	"github.com/fencefs/fencefs/config"
)

func (a *app) importZikulaCommand() *cobra.Command {
	var export config.ZikulaExport
	cmd := &cobra.Command{
		Use:   "zikula --rules FILE --groups FILE --memberships FILE --users FILE",
		Short: "Import Zikula's permission table as component rules",
		Long: `Import Zikula's permission table, groups and users as component rules.
Export each table as JSON or CSV, with a header (PostgreSQL takes no backticks):

  SELECT pid, gid, sequence, component, instance, level FROM group_perms;
  SELECT gid, name FROM ` + "`groups`" + `;
  SELECT uid, gid FROM group_membership;
  SELECT uid, uname, activated FROM users;`,
		Example: `  fencefs import zikula --site-version 2 --rules group_perms.csv --groups groups.csv \
    --memberships group_membership.csv --users users.csv > fencefs.toml`,
		Args: arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if export.Rules == "" || export.Groups == "" || export.Memberships == "" || export.Users == "" {
				return misuse("name all four tables, with --rules, --groups, --memberships and --users").
					with("see: " + cmd.CommandPath() + " --help")
			}
			return a.printImport(config.ImportZikula(export))
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&export.Rules, "rules", "", "the `FILE` with the table group_perms")
	flags.StringVar(&export.Groups, "groups", "", "the `FILE` with the table groups")
	flags.StringVar(&export.Memberships, "memberships", "", "the `FILE` with the table group_membership")
	flags.StringVar(&export.Users, "users", "", "the `FILE` with the table users")
	flags.StringVar(&export.Version, "site-version", "", "Zikula's `VERSION`: 1, 2 or 3, which match instances differently")
	return cmd
}
