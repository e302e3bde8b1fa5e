package main

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"
)

func main() { os.Exit(run(os.Args, os.Stdin, os.Stdout, os.Stderr)) }

// app is one run of the program.
type app struct {
	argv           []string
	stdin          io.Reader
	stdout, stderr *terminal
	configFlag     string
	userFlag       string
	progressAfter  time.Duration
	storageSpoke   atomic.Bool // a remote storage has logged something
}

// run returns the exit status. Nothing below it exits, so that a mount is always unmounted.
func run(argv []string, stdin io.Reader, stdout, stderr io.Writer) int {
	a := &app{argv: argv, stdin: stdin, stdout: &terminal{to: stdout}, stderr: &terminal{to: stderr}, progressAfter: longOperation}
	var err error
	if strings.HasPrefix(filepath.Base(argv[0]), "mount.") {
		err = a.mountFromFstab(argv[1:])
	} else {
		err = a.execute(argv[1:])
	}
	if err == nil {
		err = a.stdout.err
	}
	return a.report(err)
}

func (a *app) execute(args []string) error {
	root := a.rootCommand()
	root.SetArgs(args)
	// Whatever cobra rejects before a command starts is bad usage.
	started := false
	root.PersistentPreRun = func(*cobra.Command, []string) { started = true }
	cmd, err := root.ExecuteC()
	if err != nil && !started {
		return misuse("%v", err).with("see: " + cmd.CommandPath() + " --help")
	}
	return err
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "fencefs",
		Short: "Confine a user to what a TOML file grants them",
		Long: `Confine a user to what a TOML file grants them, and explain every refusal.

Paths have the form /STORAGE/folder/file.
Exit status: 0 done or allowed, 1 refused or failed, 2 bad usage or configuration.`,
		Example: `  fencefs demo                  # a tour on sample data
  fencefs init ~/Documents      # a starter configuration
  fencefs mount ~/fenced        # work in it with any program
  fencefs why ~/fenced          # after a "Permission denied"`,
		Args:                       knownCommand,
		RunE:                       func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
		SilenceErrors:              true,
		SilenceUsage:               true,
		SuggestionsMinimumDistance: 2,
	}
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	flags := root.PersistentFlags()
	flags.StringVarP(&a.configFlag, "config", "c", "", "configuration `FILE` (default $FENCEFS_CONFIG, else ./fencefs.toml)")
	flags.StringVar(&a.userFlag, "as", "", "act as this `USER` of the configuration (default: its only user)")

	group := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title})
		for _, cmd := range commands {
			cmd.GroupID = title
			root.AddCommand(cmd)
		}
	}
	group("Set up:", a.demoCommand(), a.initCommand(), a.importCommand(), a.validateCommand())
	group("Mount:", a.mountCommand(), a.unmountCommand())
	group("Explain:", a.checkCommand(), a.whyCommand())
	group("Review:", a.accessCommand(), a.diffCommand(), a.testCommand())
	group("Work without a mount:", a.lsCommand(), a.catCommand(), a.putCommand(),
		a.cpCommand(), a.mvCommand(), a.rmCommand(), a.mkdirCommand(), a.findCommand(), a.metaCommand(), a.zipCommand())
	group("Undo:", a.versionsCommand())
	group("Share:", a.shareCommand(), a.collectionCommand(), a.ownerCommand(), a.reconcileCommand(), a.catalogCommand())
	group("This program:", a.versionCommand(root), a.completionCommand(), a.manualCommand())
	root.SetHelpCommandGroupID("This program:")
	a.attachCompletion(root)
	return root
}
