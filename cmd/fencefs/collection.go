package main

import (
	"cmp"
	"path"

	"github.com/spf13/cobra"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/vfs"
)

const collectionsFolder = "/@collections/"

func (a *app) collectionCommand() *cobra.Command {
	return family(&cobra.Command{
		Use:   "collection",
		Short: "Gather files from anywhere, and share them as one",
		Long: `Gather files from storages with sharing = true, and share them as one. A collection
appears as the read-only folder /@collections/NAME.

Any signed-in user may create one. The level contribute adds and renames; manage also
removes, deletes and shares. Any level gives view, and only view, on the files.`,
		Example: `  fencefs collection create launch
  fencefs collection add launch /media/team/logo.svg /media/press/launch.pdf
  fencefs collection share launch group:agency view`,
	}, a.collectionCreateCommand(), a.collectionRenameCommand(), a.collectionDeleteCommand(), a.collectionAddCommand(),
		a.collectionRemoveCommand(), a.collectionShareCommand(), a.collectionListCommand())
}

func (a *app) collectionCreateCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "create NAME",
		Short:   "Create an empty collection, under a name that no other has",
		Example: "  fencefs collection create launch",
		Args:    arguments(1, 1),
		RunE: a.inWorkspace(func(w *workspace, args []string) error {
			return w.explainRecord(w.view.CreateCollection(args[0]), "create the collection %s", plain.Name(args[0]))
		}),
	}
}

func (a *app) collectionRenameCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "rename NAME NEW",
		Short:   "Rename a collection",
		Example: "  fencefs collection rename launch launch-2027",
		Args:    arguments(2, 2),
		RunE: a.inWorkspace(func(w *workspace, args []string) error {
			err := w.view.RenameCollection(args[0], args[1])
			return w.explainRecord(err, "rename the collection %s to %s", plain.Name(args[0]), plain.Name(args[1]))
		}),
	}
}

func (a *app) collectionDeleteCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "delete NAME",
		Short:   "Delete a collection and its shares; the files stay",
		Example: "  fencefs collection delete launch",
		Args:    arguments(1, 1),
		RunE: a.inWorkspace(func(w *workspace, args []string) error {
			return w.explainRecord(w.view.DeleteCollection(args[0]), "delete the collection %s", plain.Name(args[0]))
		}),
	}
}

type addedAsset struct {
	File  string `json:"file"`
	Asset string `json:"asset"`
	Path  string `json:"path"`
}

func (a *app) collectionAddCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "add NAME FILE...",
		Short:   "Add files, and print their paths in the collection",
		Long:    "Add files, and print their paths in the collection. It needs contribute on the collection and on each file.",
		Example: "  fencefs collection add launch /media/team/logo.svg /media/press/launch.pdf",
		Args:    arguments(2, unlimited),
		RunE: a.inWorkspace(func(w *workspace, args []string) error {
			var added []addedAsset
			err := w.each(args[1:], func(file string) error {
				asset, err := w.view.AddToCollection(args[0], file)
				if err != nil {
					return w.explainRecord(err, "add %s to the collection %s", plain.Name(file), plain.Name(args[0]))
				}
				at := path.Join(collectionsFolder, args[0], asset)
				if added = append(added, addedAsset{rooted(file), asset, at}); !asJSON {
					w.stdout.line("%s", plain.Name(at))
				}
				return nil
			})
			if asJSON {
				return cmp.Or(printJSON(w.stdout, listed(added)), err)
			}
			return err
		}),
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "report as JSON")
	return cmd
}

func (a *app) collectionRemoveCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "remove NAME ASSET...",
		Short:   "Take files out, by their names in the collection; the files stay",
		Example: "  fencefs collection remove launch logo.svg",
		Args:    arguments(2, unlimited),
		RunE: a.inWorkspace(func(w *workspace, args []string) error {
			return w.each(args[1:], func(asset string) error {
				err := w.view.RemoveFromCollection(args[0], asset)
				return w.explainRecord(err, "remove %s from the collection %s", plain.Name(asset), plain.Name(args[0]))
			})
		}),
	}
}

func (a *app) collectionShareCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "share NAME WHO LEVEL",
		Short: "Share a collection",
		Long: `Share a collection. WHO is as for share add; LEVEL is view, contribute or manage.
The commands share list, change and remove work on the result.`,
		Example: "  fencefs collection share launch group:agency view --until 2027-02-01",
		Args:    arguments(3, 3),
	}
	terms := addTermFlags(cmd)
	cmd.RunE = a.inWorkspace(func(w *workspace, args []string) error {
		folder, err := collectionPath(args[0])
		if err != nil {
			return err
		}
		return w.addShare(vfs.Share{Path: folder, Who: args[1], Level: args[2]}, terms)
	})
	return cmd
}

// collectionPath refuses a name that would make the path of something else.
func collectionPath(name string) (string, error) {
	folder := collectionsFolder + name
	if path.Base(rooted(folder)) != name {
		return "", misuse("%s is not the name of a collection; see them with: fencefs collection list", plain.Name(name))
	}
	return folder, nil
}

func (a *app) collectionListCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "list [NAME]",
		Short: "List the user's collections, or the files in one",
		Example: `  fencefs collection list
  fencefs collection list launch --json`,
		Args: arguments(0, 1),
		RunE: a.inWorkspace(func(w *workspace, args []string) error {
			if len(args) == 0 {
				return w.listCollections(asJSON)
			}
			return w.listAssets(args[0], asJSON)
		}),
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "report as JSON")
	return cmd
}

func (w *workspace) listCollections(asJSON bool) error {
	collections, err := w.view.Collections()
	if err != nil {
		return w.explainRecord(err, "list the collections")
	}
	if asJSON {
		return printJSON(w.stdout, listed(collections))
	}
	for _, c := range collections {
		w.stdout.line("%s  %s  owner %s  files %d", plain.Name(c.Name), c.Level, ownerText(c.Owner), c.Assets)
	}
	return nil
}

func (w *workspace) listAssets(name string, asJSON bool) error {
	folder, err := collectionPath(name)
	if err != nil {
		return err
	}
	assets, err := w.list(folder)
	if err != nil {
		return w.explainRecord(err, "list the collection %s", plain.Name(name))
	}
	if asJSON {
		return printJSON(w.stdout, listed(assets))
	}
	for _, asset := range assets {
		asset.print(w.stdout, false)
	}
	return nil
}
