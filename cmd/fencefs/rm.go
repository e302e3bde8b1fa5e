package main

import (
	"path"

	"github.com/spf13/cobra"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/policy"
)

func (a *app) rmCommand() *cobra.Command {
	var recursive bool
	cmd := &cobra.Command{
		Use:   "rm [-r] PATH...",
		Short: "Delete files or trees",
		Long: `Delete files, or with -r folders and all that they hold.

This is the recursive delete, which needs recursivedeleteFolder (for an empty folder,
deleteFolder will do); rm -r on a mount is single deletes. A tree is judged whole:
if it is refused, nothing is deleted.`,
		Example: `  fencefs rm /media/team/draft.txt
  fencefs rm -r /media/team/old`,
		Args: arguments(1, unlimited),
		RunE: a.inWorkspace(func(w *workspace, args []string) error {
			return w.each(args, func(name string) error {
				switch last := path.Base(name); {
				case last == "." || last == "..":
					return failed("will not delete %s; give the folder by its name", plain.Name(name))
				case !w.isFolder(name):
					return w.explain(w.view.Remove(name), "delete", policy.DeleteFile, name)
				case !recursive:
					return failed("%s is a folder; add -r to delete it with all that it holds", plain.Name(name))
				}
				return w.explain(w.view.RemoveAll(name), "delete", policy.RecursiveDeleteFolder, name)
			})
		}),
	}
	cmd.Flags().BoolVarP(&recursive, "recursive", "r", false, "delete folders")
	return cmd
}
