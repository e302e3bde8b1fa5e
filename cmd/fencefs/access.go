package main

import (
	"errors"
	"io/fs"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/access"
	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/policy"
)

type accessFlags struct {
	at             string
	depth          int
	asJSON, asHTML bool
}

func (a *app) accessCommand() *cobra.Command {
	var given accessFlags
	cmd := &cobra.Command{
		Use:   "access [PATH]",
		Short: "Show who can do what, and why",
		Long: `Show each user's rights at PATH and below, with shares and ownership; with --as, one user's.
The rows are the folders down to --depth, and every path that a mount, rule or share names.
A folder's row also stands for the files in it. Notes tell where entries inside differ, what
changes later, and where a right is held but its operation is refused. Guest is shown if it
holds anything. --json and --html add the reason for every right.

This is an administrator's view: it names folders whoever may see them.
Limits: 20,000 rows, and 1,000,000 rows times users.
Exit status: 0, or 1 if something could not be read and the report is incomplete.`,
		Example: `  fencefs access
  fencefs access /media/team --as alice --depth 4
  fencefs access --html --at 2027-01-01 > access.html`,
		Args: arguments(0, 1),
		RunE: func(_ *cobra.Command, args []string) error { return a.showAccess(argumentOr(args, 0, "/"), given) },
	}
	flags := cmd.Flags()
	flags.StringVar(&given.at, "at", "", "judge at this `TIME`: RFC 3339, or a date for its start in UTC (default now)")
	flags.IntVar(&given.depth, "depth", 2, "list folders down to `N` levels below PATH, or below each storage")
	flags.BoolVar(&given.asJSON, "json", false, "report as JSON")
	flags.BoolVar(&given.asHTML, "html", false, "report as one self-contained HTML page")
	return cmd
}

func (given accessFlags) query(name string) (q access.Query, err error) {
	q = access.Query{Path: rooted(name), Depth: given.depth, At: time.Now().UTC()}
	switch {
	case given.asJSON && given.asHTML:
		err = misuse("choose one of --json and --html")
	case given.depth < 0:
		err = misuse("--depth cannot be negative; 0 shows only the paths that are named")
	case given.at != "":
		q.At, err = parseTime("at", given.at)
	}
	return q, err
}

func (a *app) showAccess(name string, given accessFlags) (err error) {
	q, err := given.query(name)
	if err != nil {
		return err
	}
	cfg, err := a.loadConfig(a.configFile())
	if err != nil {
		return err
	}
	if q.Users = []string{a.userFlag}; a.userFlag == "" {
		q.Users = append(slices.DeleteFunc(cfg.Users(), func(user string) bool { return user == policy.Guest }), policy.Guest)
	}
	sys, err := a.open(cfg)
	if err != nil {
		return err
	}
	defer closeInto(&err, sys.Close)
	report, err := access.New(sys, q)
	if err != nil {
		f := failed("cannot show access to %s: %v", plain.Name(q.Path), cause(err))
		if errors.Is(err, fs.ErrInvalid) {
			f.status = statusMisuse
		}
		return f
	}
	if err := a.printAccess(report, given); err != nil {
		return err
	}
	if gaps := report.Gaps(); gaps != nil {
		return failed("the report is incomplete, since these cannot be read").with(gaps...).
			with("to try each storage again, run: " + a.commandLine("validate"))
	}
	return nil
}

func (a *app) printAccess(report *access.Report, given accessFlags) error {
	switch {
	case given.asJSON:
		return report.WriteJSON(a.stdout)
	case given.asHTML:
		return report.WriteHTML(a.stdout)
	}
	for _, line := range report.Lines() {
		a.stdout.line("%s", line)
	}
	return nil
}
