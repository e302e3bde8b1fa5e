package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/fencefs/fencefs/config"
)

func (a *app) importCommand() *cobra.Command {
	return family(&cobra.Command{
		Use:   "import",
		Short: "Write an existing site's permissions as a configuration",
		Long: `Write an existing site's permissions as a configuration, on standard output.

An import never grants more than the original did. What cannot be carried over exactly
is named on standard error and in a comment. What could widen rights stops the import,
with exit status 2 and nothing on standard output.`,
		Example: `  fencefs import typo3 --help     # the tables to export from TYPO3
  fencefs import zikula --help    # and from Zikula`,
	},
		a.importZikulaCommand(),
		a.importTYPO3Command(),
	)
}

// printImport reports what an importer returned.
func (a *app) printImport(result *config.Imported, err error) error {
	const mostShown = 50
	if err != nil {
		f, problems := misuse("nothing was imported"), problemsOf(err)
		for _, problem := range problems[:min(len(problems), mostShown)] {
			f = f.with(problem.String())
		}
		if len(problems) > mostShown {
			f = f.with("and more; mend these first")
		}
		return f
	}
	for _, note := range result.Notes {
		a.stderr.line("note: %s", note)
	}
	_, err = io.WriteString(a.stdout, result.TOML)
	return err
}
