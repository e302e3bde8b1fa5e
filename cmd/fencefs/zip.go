package main

import (
	"errors"
	"io"
	"io/fs"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/cmd/fencefs/internal/wholefile"
	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
)

func (a *app) zipCommand() *cobra.Command {
	var force bool
	cmd := &cobra.Command{
		Use:   "zip PATH [LOCAL|-]",
		Short: "Download a folder or a collection as a zip archive",
		Long: `Write what a folder or a collection holds to a local file, which appears whole or not
at all, or to standard output unless that is a terminal.

It needs downloadFolder. Subfolders without that right, files that the user may not
read, links and special files are left out.`,
		Example: `  fencefs zip /media/team team.zip
  fencefs zip /@collections/launch | sha256sum`,
		Args: arguments(1, 2),
		RunE: a.inWorkspace(func(w *workspace, args []string) error {
			if local := argumentOr(args, 1, "-"); local != "-" {
				return w.zipToFile(args[0], local, force)
			}
			if w.stdout.interactive() {
				return misuse("will not write an archive to a terminal").with("name a file: " + w.commandLine("zip", args[0], "archive.zip"))
			}
			return w.zip(args[0], w.stdout)
		}),
	}
	cmd.Flags().BoolVarP(&force, "force", "f", false, "replace LOCAL if it exists")
	return cmd
}

func (w *workspace) zipToFile(name, local string, replace bool) error {
	err := wholefile.Write(local, replace, func(to io.Writer) error { return w.zip(name, to) })
	if _, explained := errors.AsType[*failure](err); explained || err == nil {
		return err
	}
	f := failed("cannot write %s: %v", plain.Name(local), cause(err))
	if errors.Is(err, fs.ErrExist) {
		return f.with("choose another name, or add --force to replace it")
	}
	return f
}

func (w *workspace) zip(name string, to io.Writer) error {
	out := &terminal{to: to} // tells a failed write from a failed read
	err := w.withProgress("zipping", func(view *vfs.FS) error { return view.Zip(name, out) })
	if out.err != nil {
		return failed("cannot write the archive: %v", cause(out.err))
	}
	if errors.Is(err, syscall.ENOTDIR) {
		return failed("%s is not a folder", plain.Name(name)).with("for one file, run: " + w.commandLine("cat", name))
	}
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		name = inner.Path
	}
	return w.explain(err, "zip", policy.DownloadFolder, name)
}
