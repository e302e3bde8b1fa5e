package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/vfs"
)

func (a *app) versionsCommand() *cobra.Command {
	return family(&cobra.Command{
		Use:   "versions",
		Short: "Read and restore old contents and deleted files",
		Long: `Read and restore what files held before they were overwritten, replaced or deleted,
on a storage with versions = N. If no file is at PATH, the one last deleted there is meant.`,
		Example: `  fencefs versions list /media/team/plan.md
  fencefs versions restore /media/team/plan.md 2
  fencefs versions list /media/team      # its deleted files
  fencefs versions restore /media/team --at 2026-11-30T09:00:00Z`,
	}, a.versionsListCommand(), a.versionsCatCommand(), a.versionsRestoreCommand(), a.versionsDeleteCommand())
}

// history is the versions of the file that a command names.
type history struct {
	*workspace
	path    string
	number  int    // 0 for the latest
	deleted string // the ID given with --deleted
}

// onHistory completes a command that takes PATH [NUMBER] and --deleted.
func (a *app) onHistory(cmd *cobra.Command, do func(*history) error) *cobra.Command {
	deleted := cmd.Flags().String("deleted", "", "the deleted file with this `ID`, whatever is at PATH now; a folder's list shows the IDs")
	cmd.RunE = a.inWorkspace(func(w *workspace, args []string) error {
		h := &history{workspace: w, path: rooted(args[0]), deleted: *deleted}
		if len(args) > 1 {
			var err error
			if h.number, err = strconv.Atoi(args[1]); err != nil || h.number < 1 {
				return misuse("%q is not the number of a version", args[1]).with("for the numbers, run: " + h.listing())
			}
		}
		if h.deleted != "" {
			id, err := strconv.ParseInt(h.deleted, 10, 64)
			if err != nil || id < 1 {
				return misuse("--deleted %q is not the ID of a deleted file", h.deleted).with("for the IDs, run: fencefs versions list FOLDER")
			}
			w.view = w.view.WithDeleted(id)
		}
		return do(h)
	})
	return cmd
}

// listing is the command that lists these versions.
func (h *history) listing() string {
	if h.deleted != "" {
		return h.commandLine("versions", "list", h.path, "--deleted", h.deleted)
	}
	return h.commandLine("versions", "list", h.path)
}

// explainVersion is explainRecord for an operation on one version.
func (h *history) explainVersion(err error, verb string) error {
	which := "the latest version"
	if h.number != 0 {
		which = fmt.Sprintf("version %d", h.number)
	}
	explained := h.explainRecord(err, "%s %s of %s", verb, which, plain.Name(h.path))
	if errors.Is(err, fs.ErrNotExist) {
		return failureOf(explained).with("to see what is kept, run: " + h.listing())
	}
	return explained
}

func (a *app) versionsListCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "list PATH",
		Short: "List a file's versions, or the deleted files below a folder",
		Long: `List a file's versions, oldest first: number, size, when the content was replaced, how and by whom.
For a folder, list the files deleted at any depth below it, newest first, each with its ID.
Both need readMetadata.`,
		Example: `  fencefs versions list /media/team/plan.md
  fencefs versions list /media/team --json
  fencefs versions list /media/team/plan.md --deleted 41`,
		Args: arguments(1, 1),
	}
	asJSON := cmd.Flags().Bool("json", false, "report as JSON")
	return a.onHistory(cmd, func(h *history) error { return h.listVersions(*asJSON) })
}

func (h *history) listVersions(asJSON bool) error {
	if h.deleted == "" && h.leadsToFolder(h.path) {
		files, err := h.view.DeletedFiles(h.path)
		if err != nil {
			return h.explainRecord(err, "list the deleted files in %s", plain.Name(h.path))
		}
		return printDeletedFiles(h.stdout, files, asJSON)
	}
	versions, err := h.view.Versions(h.path)
	if h.deleted == "" && errors.Is(err, fs.ErrNotExist) {
		// It may be a folder that went with its files.
		if files, err := h.view.DeletedFiles(h.path); err == nil && len(files) > 0 {
			return printDeletedFiles(h.stdout, files, asJSON)
		}
	}
	if err != nil {
		return h.explainRecord(err, "list the versions of %s", plain.Name(h.path))
	}
	return printVersions(h.stdout, versions, asJSON)
}

func printVersions(t *terminal, versions []vfs.Version, asJSON bool) error {
	if asJSON {
		return printJSON(t, listed(versions))
	}
	for _, v := range versions {
		t.line("%-4d %12d  %s  %-7s  by %s", v.Number, v.Size, v.Kept.UTC().Format(time.RFC3339), v.Cause, plain.Name(v.By))
	}
	if len(versions) == 0 {
		t.line("no versions")
	}
	return nil
}

func printDeletedFiles(t *terminal, files []vfs.DeletedFile, asJSON bool) error {
	if asJSON {
		return printJSON(t, listed(files))
	}
	for _, f := range files {
		t.line("%-4d deleted %s  versions: %-3d %s", f.ID, f.Deleted.UTC().Format(time.RFC3339), f.Versions, plain.Name(f.Path))
	}
	if len(files) == 0 {
		t.line("no deleted files")
	}
	return nil
}

func (a *app) versionsCatCommand() *cobra.Command {
	return a.onHistory(&cobra.Command{
		Use:   "cat PATH [NUMBER]",
		Short: "Write a version to standard output",
		Long:  "Write a version, by default the latest, to standard output. This needs readFile.",
		Example: `  fencefs versions cat /media/team/plan.md | diff - plan.md
  fencefs versions cat /media/team/plan.md 1 --deleted 41`,
		Args: arguments(1, 2),
	}, func(h *history) error {
		err := h.catVersion()
		if h.stdout.err != nil {
			return h.stdout.err
		}
		return h.explainVersion(err, "read")
	})
}

func (h *history) catVersion() (err error) {
	content, err := h.view.OpenVersion(h.path, h.number)
	if err != nil {
		return err
	}
	defer closeInto(&err, content.Close)
	_, err = io.Copy(h.stdout, content)
	return err
}

func (a *app) versionsDeleteCommand() *cobra.Command {
	return a.onHistory(&cobra.Command{
		Use:     "delete PATH NUMBER",
		Short:   "Delete a version for good",
		Long:    "Delete one version, whatever its age. This needs deleteFile, and cannot be undone.",
		Example: "  fencefs versions delete /media/team/plan.md 2",
		Args:    arguments(2, 2),
	}, func(h *history) error { return h.explainVersion(h.view.DeleteVersion(h.path, h.number), "delete") })
}
