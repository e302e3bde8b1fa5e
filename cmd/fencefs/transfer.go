package main

import (
	"io/fs"
	"path"
	"strings"

	"github.com/spf13/cobra"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
)

func (a *app) cpCommand() *cobra.Command {
	var recursive bool
	cmd := &cobra.Command{
		Use:   "cp [-r] PATH... TARGET",
		Short: "Copy files or trees",
		Long: `Copy to TARGET, or into it if it is a folder.

This is the copy operation, which needs copyFile or copyFolder; cp on a mount is a
read and an add. A tree is judged whole before anything is copied.`,
		Example: `  fencefs cp /media/brand/logo.svg /media/team
  fencefs cp -r /media/team/2026 /archive/team-2026`,
		Args: arguments(2, unlimited),
		RunE: a.inWorkspace(func(w *workspace, args []string) error {
			return w.transfer(args, func(from, to string, folder bool) error {
				if !folder && !w.leadsToFolder(from) {
					return w.explain(w.copy(from, to), "copy", policy.CopyFile, from, to)
				}
				if !recursive {
					return failed("%s is a folder; add -r to copy it with all that it holds", plain.Name(from))
				}
				return w.explain(w.copy(from, to), "copy", policy.CopyFolder, from, to)
			})
		}),
	}
	cmd.Flags().BoolVarP(&recursive, "recursive", "r", false, "copy folders")
	return cmd
}

func (a *app) mvCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "mv PATH... TARGET",
		Short: "Rename or move files or trees",
		Long:  "Rename or move to TARGET, or into it if it is a folder. TARGET may be in another storage.",
		Example: `  fencefs mv /media/team/draft.txt /media/team/final.txt
  fencefs mv /media/team/2025 /archive`,
		Args: arguments(2, unlimited),
		RunE: a.inWorkspace(func(w *workspace, args []string) error {
			return w.transfer(args, func(from, to string, folder bool) error {
				if w.linksTo(from, to) {
					return failed("%s is a link to %s, which it would destroy; give another target", plain.Name(from), plain.Name(to))
				}
				op := policy.MoveFile
				if folder {
					op = policy.MoveFolder
				}
				return w.explain(w.move(from, to), "move", op, from, to)
			})
		}),
	}
}

func (w *workspace) copy(from, to string) error {
	return w.withProgress("copying", func(view *vfs.FS) error { return view.Copy(from, to) })
}

func (w *workspace) move(from, to string) error {
	return w.withProgress("moving", func(view *vfs.FS) error { return view.Rename(from, to) })
}

// transfer finds the new path of each source as the shell's cp and mv do.
func (w *workspace) transfer(args []string, do func(from, to string, folder bool) error) error {
	sources, target := args[:len(args)-1], args[len(args)-1]
	into := w.leadsToFolder(target)
	if len(sources) > 1 && !into {
		_, err := w.view.Stat(target)
		return failed("the target of several sources must be an existing folder, and %s is not", plain.Name(target)).
			with(catalogTrouble(w.sys, err)...)
	}
	made := map[string]bool{}
	return w.each(sources, func(from string) error {
		to, folder := target, w.isFolder(from)
		if into || strings.HasSuffix(target, "/") && !folder {
			to = path.Join(target, path.Base(rooted(from)))
		}
		if made[to] {
			return failed("%s would replace %s, which this command just put there", plain.Name(from), plain.Name(to))
		}
		err := do(from, to, folder)
		made[to] = err == nil
		return err
	})
}

// linksTo tells whether link is a symbolic link that leads to the file name.
func (w *workspace) linksTo(link, name string) bool {
	if info, _, err := w.view.LstatIfPossible(link); err != nil || info.Mode().Type() != fs.ModeSymlink {
		return false
	}
	target, err := w.view.Stat(link)
	if err != nil {
		return false
	}
	file, _, err := w.view.LstatIfPossible(name)
	if err != nil {
		return false
	}
	a, b := target.Sys().(*vfs.Details), file.Sys().(*vfs.Details)
	return a.Inode != 0 && a.Inode == b.Inode && a.Device == b.Device
}
