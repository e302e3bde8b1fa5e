package main

import (
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
)

func (a *app) shareCommand() *cobra.Command {
	return family(&cobra.Command{
		Use:   "share",
		Short: "Give others access to a file or folder",
		Long: `Give others access to a file or folder, on a storage with sharing = true. A change
reaches running mounts within a second.

The right share lets one add grants and manage one's own. The right administer lets one
add denies and stops too, and change, move or remove any share.`,
		Example: `  fencefs share add /media/team/launch user:bob view --as alice
  fencefs share list --as alice
  fencefs share remove 7 --as alice`,
	}, a.shareAddCommand(), a.shareListCommand(), a.shareChangeCommand(), a.shareRemoveCommand(), a.shareMoveCommand())
}

func (a *app) shareAddCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "add PATH WHO LEVEL",
		Short: "Share a file or folder",
		Long: `Share a file, or a folder and all below it, and print the new share with its ID.

WHO is user:NAME, group:NAME, everyone, signed-in, guest or owner; a bare NAME will do
if exactly one user or group has it. LEVEL is one or more levels and rights, joined by
commas. Nobody gives a right that they do not hold.
Grants and stops go last in the reading order, and denies first.`,
		Example: `  fencefs share add /media/team/launch user:bob contribute
  fencefs share add /media/press group:agency view,comment --until 2027-02-01
  fencefs share add /media/press/drafts group:agency readFile --deny`,
		Args: arguments(3, 3),
	}
	terms := addTermFlags(cmd)
	terms.addRuleFlags()
	cmd.RunE = a.inWorkspace(func(w *workspace, args []string) error {
		return w.addShare(vfs.Share{Path: args[0], Who: args[1], Level: args[2]}, terms)
	})
	return cmd
}

func (w *workspace) addShare(share vfs.Share, terms *termFlags) error {
	if err := w.complete(&share, terms); err != nil {
		return err
	}
	added, err := w.view.AddShare(share)
	if err != nil {
		return w.explainRecord(err, "share %s", plain.Name(share.Path))
	}
	return printShare(w.stdout, added, terms.asJSON)
}

// complete applies the terms to share, and spells out a bare name of a user or group.
func (w *workspace) complete(share *vfs.Share, terms *termFlags) error {
	if err := terms.applyTo(share); err != nil {
		return err
	}
	who := share.Who
	switch user, group := slices.Contains(w.cfg.Users(), who), slices.Contains(w.cfg.Groups(), who); {
	case strings.Contains(who, ":") || slices.Contains([]string{"everyone", "signed-in", policy.Guest, "owner"}, who):
	case user && group:
		return misuse("%q is both a user and a group; write user: or group: before it", who)
	case user:
		share.Who = "user:" + who
	case group:
		share.Who = "group:" + who
	}
	return nil
}

func (a *app) shareListCommand() *cobra.Command {
	var below, asJSON bool
	cmd := &cobra.Command{
		Use:   "list [PATH]",
		Short: "List shares in the order in which they are read",
		Long: `List the shares on PATH and above it, in the order in which they are read. Without
PATH, list all of them, those on collections last. The user sees the shares that they
made, and those on entries where they hold share or administer.`,
		Example: `  fencefs share list
  fencefs share list -r /media/team --json`,
		Args: arguments(0, 1),
		RunE: a.inWorkspace(func(w *workspace, args []string) (err error) {
			var shares []vfs.Share
			if len(args) == 0 {
				shares, err = w.allShares()
			} else {
				shares, err = w.view.Shares(args[0], below)
			}
			if err != nil {
				return w.explainRecord(err, "list the shares of %s", plain.Name(argumentOr(args, 0, "/")))
			}
			if asJSON {
				return printJSON(w.stdout, listed(shares))
			}
			for _, share := range shares {
				w.stdout.line("%s", shareLine(share))
			}
			return nil
		}),
	}
	cmd.Flags().BoolVarP(&below, "recursive", "r", false, "also list the shares below PATH")
	cmd.Flags().BoolVar(&asJSON, "json", false, "report as JSON")
	return cmd
}

func (w *workspace) allShares() ([]vfs.Share, error) {
	all, err := w.view.Shares("/", true)
	if err != nil {
		return nil, err
	}
	collections, err := w.view.Collections()
	if err != nil {
		return nil, err
	}
	for _, collection := range collections {
		shares, err := w.view.Shares(collectionsFolder+collection.Name, false)
		if err != nil {
			return nil, err
		}
		all = append(all, shares...)
	}
	return all, nil
}

func (a *app) shareChangeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "change ID",
		Short: "Change a share",
		Long: `Change what the flags name, and keep the rest. The path and the author stay. A share
that turns into a deny goes first in the order. A grant goes last if it was a deny, or
stood before a ban that the user does not administer.`,
		Example: `  fencefs share change 7 --level contribute
  fencefs share change 7 --until none --description ''
  fencefs share change 9 --stop=false`,
		Args: arguments(1, 1),
	}
	terms := addTermFlags(cmd)
	terms.addRuleFlags()
	cmd.Flags().StringVar(&terms.given.Who, "who", "", "give it to `WHO` instead")
	cmd.Flags().StringVar(&terms.given.Level, "level", "", "the new `LEVEL`")
	cmd.RunE = a.inWorkspace(func(w *workspace, args []string) error {
		id, err := parseShareID(args[0])
		if err != nil {
			return err
		}
		if !terms.anyGiven() {
			return misuse("name what to change, such as --level or --until").with("see: fencefs share change --help")
		}
		return w.changeShare(id, terms)
	})
	return cmd
}

func (w *workspace) changeShare(id int64, terms *termFlags) error {
	all, err := w.allShares()
	if err != nil {
		return w.explainRecord(err, "change share %d", id)
	}
	at := slices.IndexFunc(all, func(s vfs.Share) bool { return s.ID == id })
	if at < 0 {
		return failed("there is no share %d that %s may see", id, plain.Name(w.user)).with("run: " + w.commandLine("share", "list"))
	}
	share := all[at]
	if err := w.complete(&share, terms); err != nil {
		return err
	}
	if share, err = w.view.ChangeShare(share); err != nil {
		return w.explainRecord(err, "change share %d", id)
	}
	return printShare(w.stdout, share, terms.asJSON)
}

func (a *app) shareRemoveCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "remove ID...",
		Short:   "End shares, of collections too",
		Example: "  fencefs share remove 7 9",
		Args:    arguments(1, unlimited),
		RunE: a.inWorkspace(func(w *workspace, args []string) error {
			return w.each(args, func(text string) error {
				id, err := parseShareID(text)
				if err != nil {
					return err
				}
				return w.explainRecord(w.view.RemoveShare(id), "remove share %d", id)
			})
		}),
	}
}

func (a *app) shareMoveCommand() *cobra.Command {
	var before string
	var last bool
	cmd := &cobra.Command{
		Use:   "move ID --before ID|--last",
		Short: "Move a share in the reading order",
		Long: `Move a share in the reading order, which matters for denies and stops. With share one
moves one's own grants. Moving any other, or passing a deny or a stop, needs administer.`,
		Example: `  fencefs share move 9 --before 7
  fencefs share move 9 --last`,
		Args: arguments(1, 1),
		RunE: a.inWorkspace(func(w *workspace, args []string) error {
			if last == (before != "") {
				return misuse("give either --before ID or --last")
			}
			id, err := parseShareID(args[0])
			var next int64
			if err == nil && !last {
				next, err = parseShareID(before)
			}
			if err != nil {
				return err
			}
			return w.explainRecord(w.view.MoveShare(id, next), "move share %d", id)
		}),
	}
	cmd.Flags().StringVar(&before, "before", "", "put it just before the share `ID`")
	cmd.Flags().BoolVar(&last, "last", false, "put it at the end")
	return cmd
}

func parseShareID(text string) (int64, error) {
	id, err := strconv.ParseInt(text, 10, 64)
	if err != nil || id < 1 {
		return 0, misuse("%q is not the ID of a share; that is the first number in: fencefs share list", text)
	}
	return id, nil
}
