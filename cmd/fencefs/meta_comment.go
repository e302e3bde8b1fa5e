package main

import (
	"strconv"

	"github.com/spf13/cobra"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
)

func (a *app) metaCommentCommand() *cobra.Command {
	return family(&cobra.Command{
		Use:   "comment",
		Short: "Add, edit and delete comments",
		Long: `Add, edit and delete comments. The user's own need comment, and another's moderate.
The command meta show lists them with their IDs.`,
		Example: "  fencefs meta comment add /media/team/logo.svg 'Is this the final blue?'",
	}, a.commentAddCommand(), &cobra.Command{
		Use:     "edit PATH ID TEXT",
		Short:   "Replace a comment's text",
		Example: "  fencefs meta comment edit /media/team/logo.svg 12 'Is this the final green?'",
		Args:    arguments(3, 3),
		RunE: a.inWorkspace(func(w *workspace, args []string) error {
			return w.changeComment("edit", args, func(id int64) error { return w.view.EditComment(args[0], id, args[2]) })
		}),
	}, &cobra.Command{
		Use:     "delete PATH ID",
		Short:   "Delete a comment",
		Example: "  fencefs meta comment delete /media/team/logo.svg 12",
		Args:    arguments(2, 2),
		RunE: a.inWorkspace(func(w *workspace, args []string) error {
			return w.changeComment("delete", args, func(id int64) error { return w.view.DeleteComment(args[0], id) })
		}),
	})
}

func (a *app) commentAddCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "add PATH TEXT",
		Short:   "Add a comment, and print its ID",
		Example: "  fencefs meta comment add /media/team/logo.svg 'Is this the final blue?'",
		Args:    arguments(2, 2),
		RunE: a.inWorkspace(func(w *workspace, args []string) error {
			comment, err := w.view.AddComment(args[0], args[1])
			switch {
			case err != nil:
				return w.explainRecord(err, "comment on %s", plain.Name(args[0]))
			case asJSON:
				return printJSON(w.stdout, comment)
			}
			w.stdout.line("%d", comment.ID)
			return nil
		}),
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "report as JSON")
	return cmd
}

// changeComment takes the arguments PATH and ID.
func (w *workspace) changeComment(verb string, args []string, change func(id int64) error) error {
	id, err := strconv.ParseInt(args[1], 10, 64)
	if err != nil {
		return misuse("%.100q is not the ID of a comment", args[1]).with("see them with: " + w.commandLine("meta", "show", args[0]))
	}
	return w.explainRecord(change(id), "%s comment %d on %s", verb, id, plain.Name(args[0]))
}
