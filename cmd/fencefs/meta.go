package main

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/vfs"
)

func (a *app) metaCommand() *cobra.Command {
	return family(&cobra.Command{
		Use:   "meta",
		Short: "Show and change details, tags, fields and comments",
		Long: `Show and change the details, tags, custom fields and comments of a file or folder.
Showing needs readMetadata, and changing tags and fields writeMetadata. The storage
needs metadata = true, or sharing, owners or versions.`,
		Example: `  fencefs meta tag /media/team/logo.svg brand approved
  fencefs meta show /media/team/logo.svg
  fencefs find /media --tag approved`,
	}, a.metaShowCommand(),
		a.metaChangeCommand("tag PATH TAG...", "Add tags", "brand approved",
			func(tags []string) (vfs.MetadataChange, error) { return vfs.MetadataChange{AddTags: tags}, nil }),
		a.metaChangeCommand("untag PATH TAG...", "Remove tags", "approved",
			func(tags []string) (vfs.MetadataChange, error) { return vfs.MetadataChange{RemoveTags: tags}, nil }),
		a.metaChangeCommand("set PATH NAME=VALUE...", "Set custom fields", "licence=CC-BY 'title=Our logo'", settingFields),
		a.metaChangeCommand("unset PATH NAME...", "Remove custom fields", "licence",
			func(names []string) (vfs.MetadataChange, error) { return vfs.MetadataChange{UnsetFields: names}, nil }),
		a.metaCommentCommand())
}

func (a *app) metaChangeCommand(use, short, example string, parse func([]string) (vfs.MetadataChange, error)) *cobra.Command {
	verb, _, _ := strings.Cut(use, " ")
	return &cobra.Command{
		Use:     use,
		Short:   short,
		Example: "  fencefs meta " + verb + " /media/team/logo.svg " + example,
		Args:    arguments(2, unlimited),
		RunE: a.inWorkspace(func(w *workspace, args []string) error {
			change, err := parse(args[1:])
			if err != nil {
				return err
			}
			return w.explainRecord(w.view.ChangeMetadata(args[0], change), "change the metadata of %s", plain.Name(args[0]))
		}),
	}
}

func settingFields(pairs []string) (vfs.MetadataChange, error) {
	change := vfs.MetadataChange{SetFields: map[string]string{}}
	for _, pair := range pairs {
		name, value, ok := strings.Cut(pair, "=")
		if !ok {
			return change, misuse("%.200q has no value; write NAME=VALUE", pair)
		}
		change.SetFields[name] = value
	}
	return change, nil
}

type entryDetails struct {
	foundEntry
	Accessed time.Time `json:"accessed,omitzero"`
	Changed  time.Time `json:"changed,omitzero"`
	vfs.Metadata
	Comments []vfs.Comment `json:"comments"`
}

func (a *app) metaShowCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "show PATH",
		Short:   "Show size, times, owner, tags, fields and comments",
		Example: "  fencefs meta show /media/team/logo.svg --json",
		Args:    arguments(1, 1),
		RunE: a.inWorkspace(func(w *workspace, args []string) error {
			d, err := w.details(rooted(args[0]))
			switch {
			case err != nil:
				return w.explainRecord(err, "show the details of %s", plain.Name(args[0]))
			case asJSON:
				return printJSON(w.stdout, d)
			}
			d.printAll(w.stdout)
			return nil
		}),
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "report as JSON")
	return cmd
}

func (w *workspace) details(name string) (d entryDetails, err error) {
	if d.Metadata, err = w.view.Metadata(name); err != nil {
		return d, err
	}
	info, err := w.view.Stat(name)
	if err != nil {
		return d, err
	}
	d.foundEntry = foundEntry{name, w.describe(name, info)}
	if more, ok := info.Sys().(*vfs.Details); ok {
		d.Accessed, d.Changed = more.Accessed.UTC(), more.Changed.UTC()
	}
	d.Comments, err = w.view.Comments(name)
	return d, err
}

func (d *entryDetails) printAll(t *terminal) {
	t.line("path      %s", plain.Name(d.Path))
	if t.line("type      %s", d.Type); d.Type == "file" {
		t.line("size      %d", d.Size)
	}
	when := func(label string, at time.Time) {
		if !at.IsZero() {
			t.line("%-9s %s", label, at.Format(time.RFC3339))
		}
	}
	when("modified", d.Modified)
	when("accessed", d.Accessed)
	when("changed", d.Changed)
	t.line("owner     %s", ownerText(d.Owner))
	for _, tag := range d.Tags {
		t.line("tag       %s", plain.Name(tag))
	}
	for _, name := range slices.Sorted(maps.Keys(d.Fields)) {
		t.line("field     %s=%s", plain.Name(name), plain.Name(d.Fields[name]))
	}
	for _, c := range d.Comments {
		edited := ""
		if c.Editor != "" {
			edited = "  edited by " + plain.Name(c.Editor) + " " + c.Edited.Format(time.RFC3339)
		}
		t.line("comment   %d  %s  %s%s", c.ID, plain.Name(c.Author), c.Created.Format(time.RFC3339), edited)
		for line := range strings.Lines(c.Text) {
			t.line("          | %s", strings.TrimSuffix(line, "\n"))
		}
	}
}
