package main

import (
	"cmp"
	"slices"

	"github.com/spf13/cobra"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
)

func (a *app) ownerCommand() *cobra.Command {
	return family(&cobra.Command{
		Use:   "owner",
		Short: "Show or change who owns files and folders",
		Long: `Show or change who owns files and folders. The owner is at first the user who created
the entry. Showing needs readMetadata; only administrators change it.`,
		Example: `  fencefs owner show /media/team/logo.svg
  fencefs owner transfer alice bob --as admin`,
	}, a.ownerShowCommand(), a.ownerSetCommand(), a.ownerEndCommand(), a.ownerTransferCommand())
}

type ownedEntry struct {
	Path  string `json:"path"`
	Owner string `json:"owner"`
}

func ownerText(owner string) string {
	if owner == "" {
		return "(none)"
	}
	return plain.Name(owner)
}

func (a *app) ownerShowCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "show PATH...",
		Short:   "Show the owners of entries",
		Example: "  fencefs owner show /media/team/logo.svg --json",
		Args:    arguments(1, unlimited),
		RunE: a.inWorkspace(func(w *workspace, args []string) error {
			var all []ownedEntry
			err := w.each(args, func(name string) error {
				owner, err := w.view.Owner(name)
				if err != nil {
					return w.explainRecord(err, "show the owner of %s", plain.Name(name))
				}
				if all = append(all, ownedEntry{rooted(name), owner}); !asJSON {
					w.stdout.line("%s  %s", ownerText(owner), plain.Name(rooted(name)))
				}
				return nil
			})
			if asJSON {
				return cmp.Or(printJSON(w.stdout, listed(all)), err)
			}
			return err
		}),
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "report as JSON")
	return cmd
}

func (a *app) ownerSetCommand() *cobra.Command {
	var external bool
	cmd := &cobra.Command{
		Use:     "set PATH USER",
		Short:   "Give one entry an owner",
		Example: "  fencefs owner set /media/team/launch bob --as admin",
		Args:    arguments(2, 2),
		RunE: a.inWorkspace(func(w *workspace, args []string) error {
			if err := w.checkNewOwner(args[1], external); err != nil {
				return err
			}
			return w.explainRecord(w.view.SetOwner(args[0], args[1]), "set the owner of %s", plain.Name(args[0]))
		}),
	}
	cmd.Flags().BoolVar(&external, "external", false, externalUsage)
	return cmd
}

// checkNewOwner keeps a misspelt name from taking entries away from their owner.
func (w *workspace) checkNewOwner(user string, external bool) error {
	if external || slices.Contains(w.cfg.Users(), user) {
		return nil
	}
	return misuse("the configuration has no user %q", user).with("correct the name, or add --external for a user of an embedding program")
}

func (a *app) ownerEndCommand() *cobra.Command {
	var user string
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "end PATH [--user USER]",
		Short: "Leave one entry, or all of a user's, without an owner",
		Long: `Leave PATH without an owner. With --user, do so for all that this user owns at or
below PATH; / stands for everywhere, collections included.`,
		Example: `  fencefs owner end /media/team/launch --as admin
  fencefs owner end / --user alice --as admin`,
		Args: arguments(1, 1),
		RunE: a.inWorkspace(func(w *workspace, args []string) error {
			switch {
			case user != "":
				return w.transferOwnership(args[0], user, "", asJSON)
			case asJSON:
				return misuse("--json needs --user; without it there is nothing to report")
			}
			return w.explainRecord(w.view.SetOwner(args[0], ""), "end the ownership of %s", plain.Name(args[0]))
		}),
	}
	cmd.Flags().StringVar(&user, "user", "", "end all that `USER` owns at or below PATH")
	cmd.Flags().BoolVar(&asJSON, "json", false, "with --user, report as JSON")
	return cmd
}

func (a *app) ownerTransferCommand() *cobra.Command {
	var external, asJSON bool
	cmd := &cobra.Command{
		Use:   "transfer FROM TO [PATH]",
		Short: "Give all that one user owns to another",
		Long:  "Give all that FROM owns at or below PATH to TO. Without PATH, that is everywhere, collections included.",
		Example: `  fencefs owner transfer alice bob --as admin
  fencefs owner transfer alice bob /media/team --as admin --json`,
		Args: arguments(2, 3),
		RunE: a.inWorkspace(func(w *workspace, args []string) error {
			if err := w.checkNewOwner(args[1], external); err != nil {
				return err
			}
			return w.transferOwnership(argumentOr(args, 2, "/"), args[0], args[1], asJSON)
		}),
	}
	cmd.Flags().BoolVar(&external, "external", false, externalUsage)
	cmd.Flags().BoolVar(&asJSON, "json", false, "report as JSON")
	return cmd
}

func (w *workspace) transferOwnership(name, from, to string, asJSON bool) error {
	changed, err := w.view.TransferOwnership(name, from, to)
	if err != nil {
		return w.explainRecord(err, "change what %s owns in %s", plain.Name(from), plain.Name(name))
	}
	if asJSON {
		return printJSON(w.stdout, map[string]int{"changed": changed})
	}
	w.stdout.line("entries changed: %d", changed)
	return nil
}
