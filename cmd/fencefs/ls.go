package main

import (
	"io/fs"
	"path"
	"time"

	"github.com/spf13/afero"
	"github.com/spf13/cobra"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/policy"
)

type listedEntry struct {
	Name     string    `json:"name"`
	Type     string    `json:"type"`
	Size     int64     `json:"size"`
	Modified time.Time `json:"modified"`
	Target   string    `json:"target,omitempty"`
}

func (a *app) lsCommand() *cobra.Command {
	var long, asJSON bool
	cmd := &cobra.Command{
		Use:   "ls [PATH]",
		Short: "List a folder as the user sees it",
		Example: `  fencefs ls                    # the storages
  fencefs ls -l --as alice /media/team`,
		Args: arguments(0, 1),
		RunE: a.inWorkspace(func(w *workspace, args []string) error {
			name := "/"
			if len(args) > 0 {
				name = args[0]
			}
			entries, err := w.list(rooted(name))
			if err != nil {
				return w.explain(err, "list", policy.ReadFolder, name)
			}
			if asJSON {
				return printJSON(w.stdout, listed(entries))
			}
			for _, e := range entries {
				e.print(w.stdout, long)
			}
			return nil
		}),
	}
	cmd.Flags().BoolVarP(&long, "long", "l", false, "show type, size and time (UTC)")
	cmd.Flags().BoolVar(&asJSON, "json", false, "report as JSON")
	return cmd
}

func (w *workspace) list(name string) ([]listedEntry, error) {
	if !w.leadsToFolder(name) {
		info, _, err := w.view.LstatIfPossible(name)
		if err != nil {
			return nil, err
		}
		return []listedEntry{w.describe(name, info)}, nil
	}
	infos, err := afero.ReadDir(w.view, name)
	entries := make([]listedEntry, len(infos))
	for i, info := range infos {
		entries[i] = w.describe(path.Join(name, info.Name()), info)
	}
	return entries, err
}

func (w *workspace) describe(name string, info fs.FileInfo) listedEntry {
	e := listedEntry{Name: path.Base(name), Type: "other", Modified: info.ModTime().UTC()}
	switch info.Mode().Type() {
	case 0:
		e.Type, e.Size = "file", info.Size()
	case fs.ModeDir:
		e.Type = "folder"
	case fs.ModeSymlink:
		e.Type = "link"
		e.Target, _ = w.view.ReadlinkIfPossible(name) // a target that the user may not see stays empty
	}
	return e
}

func (e listedEntry) print(t *terminal, long bool) {
	name := plain.Name(e.Name)
	if !long {
		t.line("%s", name)
		return
	}
	if e.Target != "" {
		name += " -> " + plain.Name(e.Target)
	}
	t.line("%-6s %12d  %s  %s", e.Type, e.Size, e.Modified.Format("2006-01-02 15:04"), name)
}
