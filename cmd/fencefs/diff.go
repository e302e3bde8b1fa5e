package main

import (
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/config"
	"github.com/fencefs/fencefs/policy"
)

func (a *app) diffCommand() *cobra.Command {
	var at string
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "diff OLD NEW",
		Short: "Tell who gains or loses which right where",
		Long: `Tell who gains or loses which right where, if the configuration NEW replaces OLD.
It covers every path that there could be and all time to come, and opens no storage.
Either file can be a pipe, or - for standard input. With --as, it shows one user's.

  +  gains a right          ~  a deny is lifted or imposed, though the right is not held;
  -  loses a right             a deny also stops moves, copies and recursive deletes
  !  another difference that bears on access

Exit status: 0 if there is no difference, 1 if there is, 2 if a file cannot be used.`,
		Example: `  fencefs diff fencefs.toml proposed.toml
  git show HEAD:fencefs.toml | fencefs diff - fencefs.toml --json`,
		Args: arguments(2, 2),
		RunE: func(_ *cobra.Command, args []string) error {
			differences, err := a.compare(args[0], args[1], at)
			switch {
			case err != nil:
				return err
			case !asJSON:
				printDifferences(a.stdout, differences)
			case printJSON(a.stdout, listed(differences)) != nil:
				return misuse("cannot write the report")
			}
			return exitWith(min(len(differences), statusFailed))
		},
	}
	cmd.Flags().StringVar(&at, "at", "", "compare from this `TIME` on: RFC 3339, or a date for its start in UTC (default now)")
	cmd.Flags().BoolVar(&asJSON, "json", false, "report as JSON")
	return cmd
}

func (a *app) compare(oldFile, newFile, at string) (all []policy.Difference, err error) {
	from := time.Now()
	if at != "" {
		if from, err = parseTime("at", at); err != nil {
			return nil, err
		}
	}
	before, err := a.loadCompared(oldFile)
	if err != nil {
		return nil, err
	}
	after, err := a.loadCompared(newFile)
	if err != nil {
		return nil, err
	}
	if all = config.Compare(before, after, from); a.userFlag == "" {
		return all, nil
	}
	who := "user:" + a.userFlag
	if a.userFlag == policy.Guest {
		who = policy.Guest
	} else if !slices.Contains(append(before.Users(), after.Users()...), a.userFlag) {
		return nil, misuse("neither configuration has the user %q", a.userFlag)
	}
	all = slices.DeleteFunc(all, func(d policy.Difference) bool { return d.Who != nil && !slices.Contains(d.Who, who) })
	for i := range all {
		if all[i].Who != nil {
			all[i].Who = []string{who}
		}
	}
	return all, nil
}

// loadCompared also takes what can be read only once.
func (a *app) loadCompared(file string) (*config.Config, error) {
	const mostCopied = 1 << 27 // more than Load takes, so that it is Load that refuses
	source := a.stdin
	if info, err := os.Stat(file); file != "-" && (err != nil || info.Mode().Type() != fs.ModeNamedPipe) {
		return a.loadConfig(file)
	} else if file != "-" {
		pipe, err := os.Open(file)
		if err != nil {
			return nil, misuse("%v", err)
		}
		defer pipe.Close() //nolint:errcheck // only read
		source = pipe
	}
	text, err := io.ReadAll(io.LimitReader(source, mostCopied))
	if err != nil {
		return nil, misuse("cannot read %s: %v", plain.Name(file), cause(err))
	}
	dir, err := os.MkdirTemp("", "fencefs-diff-")
	if err != nil {
		return nil, misuse("%v", err)
	}
	defer os.RemoveAll(dir) //nolint:errcheck // holds only the copy
	copied := filepath.Join(dir, "input")
	if err := os.WriteFile(copied, text, 0o600); err != nil {
		return nil, misuse("%v", err)
	}
	cfg, err := config.Load(copied)
	if err != nil {
		f := badConfig(copied, err)
		f.message = "cannot use the configuration from " + plain.Name(file)
		return nil, f
	}
	return cfg, nil
}

func printDifferences(t *terminal, all []policy.Difference) {
	for i, d := range all {
		if i == 0 || !slices.Equal(d.Who, all[i-1].Who) {
			if i > 0 {
				t.line("")
			}
			t.line("%s", audienceOf(d))
		}
		if d.Path != "" {
			t.line("  %s", plain.Name(d.Path))
		}
		for _, line := range append(changeLines(d), scopeLines(d)...) {
			t.line("    %s", line)
		}
	}
}

func audienceOf(d policy.Difference) string {
	if d.Who == nil {
		return "settings"
	}
	return strings.Join(d.Who, ", ")
}

func changeLines(d policy.Difference) (lines []string) {
	marks := []string{"+ ", "- ", "~ no longer denied: ", "~ now denied: "}
	for i, rights := range []policy.Rights{d.Gains, d.Loses, d.Lifted, d.Imposed} {
		if rights != 0 {
			lines = append(lines, marks[i]+rights.String())
		}
	}
	if d.Note != "" {
		lines = append(lines, "! "+d.Note)
	}
	return lines
}

func scopeLines(d policy.Difference) (lines []string) {
	add := func(lead, text string) {
		if text != "" {
			lines = append(lines, "  "+lead+" "+text)
		}
	}
	add("on entries like", pathList(d.Examples))
	add("but not on", pathList(d.Except))
	add("if", d.If)
	add("from", boundText(d.From))
	add("until", boundText(d.Until))
	return lines
}

func pathList(paths []string) string {
	names := make([]string, len(paths))
	for i, path := range paths {
		names[i] = plain.Name(path)
	}
	return strings.Join(names, ", ")
}

func boundText(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return strings.TrimSuffix(t.UTC().Format(time.RFC3339Nano), "T00:00:00Z")
}
