package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/fencefs/fencefs/policy"
)

func (a *app) catCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "cat PATH...",
		Short:   "Write files to standard output",
		Example: "  fencefs cat --as alice /media/team/notes.txt",
		Args:    arguments(1, unlimited),
		RunE: a.inWorkspace(func(w *workspace, args []string) error {
			return w.each(args, func(name string) error {
				err := w.cat(name)
				if w.stdout.err != nil {
					return w.stdout.err
				}
				return w.explain(err, "read", policy.ReadFile, name)
			})
		}),
	}
}

func (w *workspace) cat(name string) (err error) {
	file, err := w.view.Open(name)
	if err != nil {
		return err
	}
	defer closeInto(&err, file.Close)
	_, err = io.Copy(w.stdout, file)
	return err
}
