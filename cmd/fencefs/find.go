package main

import (
	"errors"
	"io/fs"

	"github.com/spf13/cobra"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
)

// findRequest is the command line of find.
type findRequest struct {
	vfs.Query
	minSize, maxSize, from, until string
	long, asJSON                  bool
}

type foundEntry struct {
	Path string `json:"path"`
	listedEntry
}

func (a *app) findCommand() *cobra.Command {
	var r findRequest
	cmd := &cobra.Command{
		Use:   "find [PATH]",
		Short: "Search by name, type, size, date, tag and field",
		Long: `Print the path of each entry below PATH that meets all the conditions. It finds only
what the user may see listed, and follows no links. Sizes match files alone. Tags and
fields match only where the user has readMetadata.`,
		Example: `  fencefs find --name '*.{jpg,png}' --ignore-case
  fencefs find /media/team --min-size 10M --until 2026-01-01 -l
  fencefs find /media --tag approved --field licence=CC-BY
  fencefs find /media --type folder --json`,
		Args: arguments(0, 1),
		RunE: a.inWorkspace(func(w *workspace, args []string) error {
			if err := r.parseBounds(); err != nil {
				return err
			}
			return w.find(argumentOr(args, 0, "/"), &r)
		}),
	}
	flags := cmd.Flags()
	flags.StringVar(&r.Name, "name", "", "the name matches this `GLOB`")
	flags.BoolVarP(&r.IgnoreCase, "ignore-case", "i", false, "let --name match either case")
	flags.StringVar(&r.Type, "type", "", "the entry is a `file|folder|link`")
	flags.StringVar(&r.minSize, "min-size", "", "at least `SIZE`: bytes, or with K, M, G or T")
	flags.StringVar(&r.maxSize, "max-size", "", "at most `SIZE`")
	flags.StringVar(&r.from, "from", "", "modified at or after `TIME`: RFC 3339, or a date for its start in UTC")
	flags.StringVar(&r.until, "until", "", "modified before `TIME`")
	flags.StringArrayVar(&r.Tags, "tag", nil, "it has this `TAG`; can be repeated")
	flags.StringArrayVar(&r.Fields, "field", nil, "it has the field `NAME[=VALUE]`; can be repeated")
	flags.BoolVarP(&r.long, "long", "l", false, "show type, size and time (UTC)")
	flags.BoolVar(&r.asJSON, "json", false, "report as JSON")
	return cmd
}

func (r *findRequest) parseBounds() (err error) {
	if r.minSize != "" {
		if r.MinSize, err = parseSize("min-size", r.minSize); err != nil {
			return err
		}
	}
	if r.maxSize != "" {
		if r.SizeBelow, err = parseSize("max-size", r.maxSize); err != nil {
			return err
		}
		r.SizeBelow++
	}
	if r.ModifiedFrom, err = parseBound("from", r.from); err != nil {
		return err
	}
	r.ModifiedUntil, err = parseBound("until", r.until)
	return err
}

// find reports a folder that cannot be read, and goes on.
func (w *workspace) find(name string, r *findRequest) error {
	var all []foundEntry
	status := 0
	for found, err := range w.view.Find(name, r.Query) {
		switch {
		case w.stdout.err != nil:
			return w.stdout.err
		case errors.Is(err, fs.ErrInvalid):
			return w.explainRecord(err, "search %s", plain.Name(name))
		case err != nil:
			status = w.report(w.explain(err, "search", policy.ReadFolder, found.Path))
		case r.asJSON:
			all = append(all, foundEntry{found.Path, w.describe(found.Path, found.Info)})
		default:
			e := w.describe(found.Path, found.Info)
			e.Name = found.Path
			e.print(w.stdout, r.long)
		}
	}
	if r.asJSON {
		if err := printJSON(w.stdout, listed(all)); err != nil {
			return err
		}
	}
	return exitWith(status)
}
