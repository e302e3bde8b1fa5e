package main

import (
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/vfs"
)

func (a *app) whyCommand() *cobra.Command {
	var last int
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "why [PATH]",
		Short: `Explain the latest "Permission denied" on a mount`,
		Long: `Explain the latest refusals of the mount that holds PATH, newest last. Without PATH,
ask the mount that holds the working folder, or else all of your mounts.
The mount itself answers, so this needs no access to the configuration. It never tells
that a missing entry is only hidden; check and the audit file do.`,
		Example: `  rm ~/fenced/files/report.pdf   # Permission denied
  fencefs why
  fencefs why ~/fenced -n 10 --json`,
		Args: arguments(0, 1),
		RunE: func(_ *cobra.Command, args []string) error {
			if last < 1 {
				return misuse("--last must be 1 or more")
			}
			var path [1]string
			copy(path[:], args)
			events, err := latestRefusals(path[0])
			if err != nil {
				return err
			}
			events = events[max(0, len(events)-last):]
			if asJSON {
				return printJSON(a.stdout, listed(events))
			}
			if len(events) == 0 {
				a.stdout.line("the mount has refused nothing; a denial may come from the storage's own permissions on the host")
			}
			for _, e := range events {
				printRefusal(a.stdout, e)
			}
			return nil
		},
	}
	cmd.Flags().IntVarP(&last, "last", "n", 3, "show the last `N` refusals")
	cmd.Flags().BoolVar(&asJSON, "json", false, "report as JSON")
	return cmd
}

func printRefusal(t *terminal, e vfs.Event) {
	what, who := e.Op+" "+plain.Name(e.Path), plain.Name(e.User)
	if e.Target != "" {
		what += " to " + plain.Name(e.Target)
	}
	if e.PID != 0 {
		who += " (process " + strconv.Itoa(e.PID) + ")"
	}
	t.line("%s  %s was refused %s", e.Time.Local().Format(time.DateTime), who, what)
	for _, line := range reasonLines(e) {
		t.line("  %s", line)
	}
}
