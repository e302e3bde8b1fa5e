package main

import "github.com/spf13/cobra"

// mountRequest is the command line of mount.
type mountRequest struct {
	dir, root, owner, source string
	auditFile, logFile       string
	auditReads               bool
	daemon, quiet            bool
	noPassthrough            bool
	readOnly, noExec         bool
}

func (a *app) mountCommand() *cobra.Command {
	var r mountRequest
	cmd := &cobra.Command{
		Use:   "mount DIR",
		Short: "Mount a user's view, for any program to work in",
		Long: `Mount a user's view on DIR, which is created if it is missing.

The configuration is reloaded when it changes, and on SIGHUP; a broken one leaves the
old policy in force. SIGHUP also reopens the audit and log files. SIGINT and SIGTERM unmount.`,
		Example: `  fencefs mount ~/fenced
  fencefs mount --daemon --as alice --root /media/team ~/team
  sudo fencefs mount --as alice --owner alice --audit /var/log/alice.jsonl /mnt/alice`,
		Args: arguments(1, 1),
		RunE: func(_ *cobra.Command, args []string) error {
			if r.auditReads && r.auditFile == "" {
				return misuse("--audit-reads needs --audit FILE")
			}
			r.dir = args[0]
			return a.mount(r)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&r.root, "root", "", "mount only the folder `PATH`, such as /media/team")
	flags.BoolVar(&r.daemon, "daemon", false, "go on in the background, and return once the mount works")
	flags.StringVar(&r.owner, "owner", "", "as root, mount for this Unix `ACCOUNT` alone (name or number)")
	flags.StringVar(&r.auditFile, "audit", "", "append every refusal and change to `FILE`, as JSON lines")
	flags.BoolVar(&r.auditReads, "audit-reads", false, "audit reads and listings too")
	flags.StringVar(&r.logFile, "log", "", "append the running mount's messages to `FILE` (default standard error)")
	flags.BoolVar(&r.noPassthrough, "no-passthrough", false, "pass all data through fencefs, not from the kernel to the storage")
	flags.BoolVar(&r.readOnly, "read-only", false, "refuse every change, whatever the user's rights")
	flags.BoolVar(&r.noExec, "no-exec", false, "refuse to run programs from the mount")
	flags.StringVar(&r.source, "source", "", "the `NAME` that df and findmnt show for the mount")
	flags.BoolVarP(&r.quiet, "quiet", "q", false, "do not announce the mount")
	return cmd
}

func (a *app) unmountCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "unmount DIR",
		Aliases: []string{"umount"},
		Short:   "End a mount",
		Long:    "End the fencefs mount on DIR, also one whose process was killed. Other file systems are left alone.",
		Example: "  fencefs unmount ~/fenced",
		Args:    arguments(1, 1),
		RunE:    func(_ *cobra.Command, args []string) error { return unmount(args[0]) },
	}
}
