package main

import (
	"github.com/spf13/cobra"

	"github.com/fencefs/fencefs/policy"
)

func (a *app) mkdirCommand() *cobra.Command {
	var parents bool
	cmd := &cobra.Command{
		Use:     "mkdir [-p] PATH...",
		Short:   "Create folders",
		Example: "  fencefs mkdir -p /media/team/2027/january",
		Args:    arguments(1, unlimited),
		RunE: a.inWorkspace(func(w *workspace, args []string) error {
			create := w.view.Mkdir
			if parents {
				create = w.view.MkdirAll
			}
			return w.each(args, func(name string) error {
				return w.explain(create(name, 0o777), "create", policy.AddFolder, name)
			})
		}),
	}
	cmd.Flags().BoolVarP(&parents, "parents", "p", false, "create missing parents, and accept an existing folder")
	return cmd
}
