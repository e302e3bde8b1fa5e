package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/config"
)

// exportedTable is a TYPO3 table, its flag, and where the name of its file goes.
type exportedTable struct {
	name, flag string
	file       *string
}

func (a *app) importTYPO3Command() *cobra.Command {
	var export config.TYPO3Export
	var includes []string
	tables := []exportedTable{
		{"be_users", "users", &export.Users},
		{"be_groups", "groups", &export.Groups},
		{"sys_filemounts", "filemounts", &export.FileMounts},
		{"sys_file_storage", "storages", &export.Storages},
	}
	cmd := &cobra.Command{
		Use:   "typo3 [FOLDER | SNIPPET]",
		Short: "Import TYPO3's backend users, groups, file mounts and storages",
		Long: `Import TYPO3's backend file permissions from four tables, or from one file of TSconfig.

FOLDER has a .json, .csv or .tsv file named after each table; a flag names one that is
elsewhere. Export every row, with these columns and no password:

  be_users          uid, pid, username, admin, disable, deleted, starttime, endtime,
                    usergroup, options, file_mountpoints, file_permissions, TSconfig,
                    tsconfig_includes
  be_groups         uid, title, hidden, deleted, subgroup, file_mountpoints,
                    file_permissions, TSconfig, tsconfig_includes
  sys_filemounts    uid, pid, title, hidden, deleted, sorting, read_only, identifier
  sys_file_storage  uid, name, deleted, driver, is_default, is_online, is_browsable,
                    is_writable, is_public, processingfolder, configuration

Where the tables have no tsconfig_includes, select '' AS tsconfig_includes.
TYPO3 11 has base and path in place of identifier.`,
		Example: `  fencefs import typo3 export --site-root /var/www/site/public > fencefs.toml
  fencefs import typo3 export --site-root public --include EXT:site/editors.tsconfig=site/editors.tsconfig
  fencefs import typo3 editors.tsconfig`,
		Args: arguments(0, 1),
		RunE: func(_ *cobra.Command, args []string) (err error) {
			if export.Includes, err = parseIncludes(includes); err != nil {
				return err
			}
			if export.Snippet, err = findTables(argumentOr(args, 0, ""), tables); err != nil {
				return err
			}
			return a.printImport(config.ImportTYPO3(export))
		},
	}
	for _, table := range tables {
		cmd.Flags().StringVar(table.file, table.flag, "", "the `FILE` with "+table.name)
	}
	cmd.Flags().StringVar(&export.SiteRoot, "site-root", "", "the site's public `DIR`, from which relative base paths start")
	cmd.Flags().StringArrayVar(&export.SiteTSconfig, "site-tsconfig", nil, "a `FILE` of TSconfig for every user, such as an extension's user.tsconfig; repeat in order")
	cmd.Flags().StringArrayVar(&includes, "include", nil, "`NAME=FILE` gives the file that tsconfig_includes or @import calls NAME; repeat for each")
	return cmd
}

func parseIncludes(pairs []string) (map[string]string, error) {
	files := map[string]string{}
	for _, pair := range pairs {
		name, file, _ := strings.Cut(pair, "=")
		if name == "" || file == "" {
			return nil, misuse("--include %q is not NAME=FILE", pair)
		}
		if files[name] != "" {
			return nil, misuse("--include names %q twice; join the files into one", name)
		}
		files[name] = file
	}
	return files, nil
}

// findTables fills in the tables that no flag names from the folder source. If that
// is a file, it is a snippet, and is returned.
func findTables(source string, tables []exportedTable) (snippet string, err error) {
	var entries []os.DirEntry
	if source != "" {
		info, err := os.Stat(source)
		if err == nil && !info.IsDir() {
			return source, nil
		}
		if entries, err = os.ReadDir(source); err != nil {
			return "", misuse("cannot read %s: %v", plain.Name(source), cause(err))
		}
	}
	for _, table := range tables {
		if *table.file != "" {
			continue
		}
		for _, entry := range entries {
			if !slices.Contains([]string{table.name + ".json", table.name + ".csv", table.name + ".tsv"}, strings.ToLower(entry.Name())) {
				continue
			}
			if *table.file != "" {
				return "", misuse("there are two files for %s: %s and %s", table.name, filepath.Base(*table.file), entry.Name()).with("choose one with --" + table.flag)
			}
			*table.file = filepath.Join(source, entry.Name())
		}
		if *table.file == "" {
			return "", misuse("there is no export of %s", table.name).
				with("name a folder with "+table.name+".json, .csv or .tsv, or give --"+table.flag, "see: fencefs import typo3 --help")
		}
	}
	return "", nil
}
