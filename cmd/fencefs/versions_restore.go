package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/vfs"
)

type restoredFile struct {
	Path   string `json:"path"`
	Number int    `json:"number"`
	Aside  string `json:"aside,omitempty"`
	Error  string `json:"error,omitempty"`
}

func (a *app) versionsRestoreCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "restore PATH [NUMBER | --at TIME]",
		Short: "Bring back a version, or a whole folder as it was",
		Long: `Give a file the content of a version, by default the latest. What it replaces becomes
a version too. This needs writeFile; a deleted file needs addFile, and writeFolder on its folder.

With --at, give every file at or below PATH the content that it had at that time, deleted
files included. Files added since then stay, unless they are in the way of a deleted one:
those are deleted with a version kept, or renamed. It goes on after a failure, and then exits with 1.`,
		Example: `  fencefs versions restore /media/team/plan.md      # undo the last save, or the delete
  fencefs versions restore /media/team/plan.md 2
  fencefs versions restore /media/team --at 2026-11-30T09:00:00Z`,
		Args: arguments(1, 2),
	}
	at := cmd.Flags().String("at", "", "restore all below PATH to this `TIME`: RFC 3339, or a date (UTC)")
	asJSON := cmd.Flags().Bool("json", false, "with --at, report as JSON")
	return a.onHistory(cmd, func(h *history) error {
		switch {
		case *at != "" && (h.number != 0 || h.deleted != ""):
			return misuse("--at chooses the versions itself; leave out NUMBER and --deleted")
		case *at != "":
			return h.restoreFolder(*at, *asJSON)
		case *asJSON:
			return misuse("restoring one file prints no report; leave out --json, or add --at TIME")
		case h.deleted == "" && h.leadsToFolder(h.path):
			return misuse("%s is a folder; add --at TIME to restore the files in it", plain.Name(h.path))
		}
		return h.explainVersion(h.view.RestoreVersion(h.path, h.number), "restore")
	})
}

func (h *history) restoreFolder(when string, asJSON bool) error {
	at, err := parseTime("at", when)
	if err != nil {
		return err
	}
	if now := time.Now(); at.After(now) {
		return misuse("--at %s is in the future; it is now %s", when, now.UTC().Format(time.RFC3339))
	}
	refusals := map[string]vfs.Event{}
	results, err := h.view.WithRefusalHook(func(e vfs.Event) { h.refusal, refusals[e.Path] = e, e }).RestoreFolder(h.path, at)
	stopped := h.explainRecord(err, "restore %s", plain.Name(h.path))
	if stopped != nil && len(results) == 0 {
		return stopped
	}
	report, failures := make([]restoredFile, len(results)), 0
	for i, r := range results {
		report[i] = restoredFile{Path: r.Path, Number: r.Number, Aside: r.Aside}
		if r.Aside != "" && !asJSON {
			h.stdout.line("moved what stood at %s to %s", plain.Name(r.Path), plain.Name(r.Aside))
		}
		if r.Err != nil {
			failures++
			report[i].Error, h.refusal = cause(r.Err).Error(), refusals[r.Path]
			h.report(h.explainRecord(r.Err, "restore %s", plain.Name(r.Path)))
		} else if !asJSON {
			h.stdout.line("restored version %d of %s", r.Number, plain.Name(r.Path))
		}
	}
	if !asJSON {
		h.stdout.line("files restored: %d, failed: %d", len(results)-failures, failures)
	} else if err := printJSON(h.stdout, report); err != nil {
		return err
	}
	if stopped != nil {
		return stopped
	}
	return exitWith(min(failures, statusFailed))
}
